"""Restore a wearer's files from `myoctl pack`, or from the live page's download.

Stop `myoctl run` first, and start it again afterwards.
"""

from __future__ import annotations

import logging
from argparse import ArgumentParser, Namespace
from pathlib import Path

from controller.cli import display, options
from controller.errors import InputError
from controller.fitting import handover
from controller.fitting.in_use import claiming

log = logging.getLogger(__name__)
NAMED = 3  # of the files in the way


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("pack", type=Path, metavar="FILE.zip", help="from `myoctl pack`")
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="MODEL",
        help="where the model goes, with the rest beside it (default: here, under its old name)",
    )
    parser.add_argument(
        "--replace",
        action="store_true",
        help="take the place of other files there, which are first packed into a file beside them",
    )


def main(arguments: Namespace) -> None:
    if arguments.output:
        options.check_output(arguments.output, [arguments.pack])
    with (
        handover.unpacking(arguments.pack, arguments.output) as restoration,
        claiming(restoration.model_path) as is_free,
    ):
        if not is_free:
            raise InputError(f"{restoration.model_path}: `myoctl run` is using it; stop that first")
        if restoration.in_the_way and not arguments.replace:
            _require_consent(restoration.in_the_way)
        kept = restoration.finish()
    path = restoration.model_path
    log.info("Restored as %s: %s.", path, handover.describe(restoration.entries))
    if kept:
        log.info("What was there is kept in %s.", kept)
    if handover.CONFIG in restoration.entries:
        log.info("Give `run` its config: --config %s", handover.place_of(handover.CONFIG, path))


def _require_consent(in_the_way: list[Path]) -> None:
    names = ", ".join(map(str, in_the_way[:NAMED]))
    if more := len(in_the_way[NAMED:]):
        names += f" and {more} more"
    if not display.ask(f"That would replace {names}. Keep a copy, and go on?", usual=False):
        raise InputError(
            f"nothing was restored, as it would replace {names}; give another place with -o, "
            "or --replace, which keeps a copy"
        )
