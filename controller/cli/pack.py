"""Pack a wearer's model, backups, settings, practice scores and diary into one file."""

from __future__ import annotations

import logging
from argparse import ArgumentParser, Namespace
from pathlib import Path

from controller.cli import options
from controller.decoding.model import Model
from controller.errors import InputError
from controller.files import replacing
from controller.fitting import handover, practice_scores
from controller.observers.diary_files import Diary

log = logging.getLogger(__name__)


def add_arguments(parser: ArgumentParser) -> None:
    options.add_model(parser)
    parser.add_argument(
        "-o", "--output", type=Path, required=True, metavar="FILE.zip", help="a new file"
    )
    parser.add_argument(
        "--config", type=Path, metavar="FILE", help="the config that `run` is given, to pack too"
    )


def main(arguments: Namespace) -> None:
    options.check_output(arguments.output)
    if arguments.output.exists():
        raise InputError(f"{arguments.output}: exists already; choose another name")
    Model.load(arguments.model)  # a pack that cannot be restored would be a false comfort
    Diary(arguments.model).days()  # these two warn of any damaged file
    practice_scores.load(arguments.model)
    with replacing(arguments.output) as file:
        entries = handover.pack(arguments.model, file, arguments.config)
    log.info("Packed into %s: %s.", arguments.output, handover.describe(entries))
