"""The --monitor option."""

from __future__ import annotations

import logging
import os
from argparse import ArgumentParser, Namespace
from contextlib import ExitStack

from controller.cli import live
from controller.monitor.access import listen
from controller.monitor.feed import Controls, Feed
from controller.runtime.loop import Loop

log = logging.getLogger(__name__)


def add_argument(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--monitor",
        metavar="[HOST:]PORT",
        help="serve the live page, on loopback unless HOST is given; other addresses need a token",
    )


def attach(stack: ExitStack, loop: Loop, arguments: Namespace, controls: Controls) -> Feed | None:
    """Serve the page, if it was asked for."""
    if not arguments.monitor:
        return None
    listener, access = listen(arguments.monitor, os.environ.get("MYOCTL_TOKEN"))
    stack.enter_context(listener)  # kept open, so that the page can be started again
    feed = live.observe(stack, loop, Feed(loop, listener, access, controls))
    log.info("Live page: %s", access.link)
    return feed
