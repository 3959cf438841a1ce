"""The --monitor option, and all that its page can reach."""

from __future__ import annotations

import logging
import os
from argparse import ArgumentParser, Namespace
from contextlib import ExitStack
from importlib.util import find_spec

from controller.cli import live
from controller.fitting.model_file import ModelFile
from controller.fitting.tasks import Tasks
from controller.monitor.access import listen
from controller.monitor.feed import Controls, Feed
from controller.observers.diary import DiaryKeeper
from controller.observers.diary_files import Diary
from controller.observers.preferences_file import PreferencesFile
from controller.runtime.loop import Loop

log = logging.getLogger(__name__)


def add_argument(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--monitor",
        metavar="[HOST:]PORT",
        help="serve the live page, on loopback unless HOST is given; other addresses need a token",
    )


def attach_wearer(
    stack: ExitStack, loop: Loop, file: ModelFile, controls: Controls, keeps_diary: bool = True
) -> None:
    """The wearer's settings, diary and tasks, which work with or without the page."""
    controls.preferences_file = live.observe(stack, loop, PreferencesFile(loop, file.path))
    if keeps_diary:
        controls.diary = live.observe(stack, loop, DiaryKeeper(loop, Diary(file.path)))
    tasks = Tasks(loop, file, controls.diary.note) if controls.diary else Tasks(loop, file)
    controls.tasks = live.observe(stack, loop, tasks)


def attach(stack: ExitStack, loop: Loop, arguments: Namespace, controls: Controls) -> Feed | None:
    """Serve the page, if it was asked for."""
    if not arguments.monitor:
        return None
    if find_spec("aiohttp") is None:  # or the page's process would die, and be started for ever
        raise ModuleNotFoundError(name="aiohttp")
    listener, access = listen(arguments.monitor, os.environ.get("MYOCTL_TOKEN"))
    stack.enter_context(listener)  # kept open, so that the page can be started again
    feed = live.observe(stack, loop, Feed(loop, listener, access, controls))
    log.info("Live page: %s", access.link)
    return feed
