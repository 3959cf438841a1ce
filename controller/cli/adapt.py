"""Update a model from a few seconds of each motion. The old model's file stays as it is."""

from __future__ import annotations

import logging
from argparse import ArgumentParser, Namespace
from pathlib import Path

import myoctl
from controller.cli import display, options
from controller.errors import blaming
from controller.fitting.refit_review import refit
from controller.training.adaptation import DEFAULT_SHARE

log = logging.getLogger(__name__)


def add_arguments(parser: ArgumentParser) -> None:
    options.add_model(parser)
    parser.add_argument(
        "recordings", nargs="+", type=Path, metavar="REC", help="labelled files or folders"
    )
    options.add_output(parser, "NEW")
    parser.add_argument(
        "--share",
        type=options.between(0.05, 0.9),
        default=DEFAULT_SHARE,
        help="the new recording's weight against what the model knew (default: %(default)s)",
    )
    parser.add_argument(
        "--check",
        action="store_true",
        help="as the quick refit does: write nothing if a trial is not what its label says",
    )
    options.add_reading(parser)


def main(arguments: Namespace) -> None:
    options.check_output(arguments.output, [arguments.model, *arguments.recordings])
    model = myoctl.load(arguments.model)
    recording = display.load(options.open_reader(arguments.recordings, arguments, model.header))
    if arguments.check:
        with blaming(recording.name):
            model, remarks = refit(model, recording, arguments.share)
        for remark in remarks:
            log.warning("%s", remark)
    else:
        model = myoctl.adapt(model, recording, arguments.share)
    display.save(model, arguments.output)
