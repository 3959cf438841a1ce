"""Fit a model to labelled recordings."""

from __future__ import annotations

import logging
from argparse import ArgumentParser, Namespace
from pathlib import Path

from controller.cli import display, options
from controller.cli.compare import best_of, candidates, try_all
from controller.decoding.decoder import Decoder
from controller.decoding.model import Model
from controller.decoding.settings import Settings, load_settings, preset_names
from controller.recordings.stream import Recording
from controller.training.trainer import train

log = logging.getLogger(__name__)


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("recordings", nargs="+", type=Path, metavar="REC", help="files or folders")
    options.add_output(parser, "MODEL")
    options.add_preset(parser, ", or auto for the best of them")
    options.add_config(parser)
    options.add_channels(parser)
    options.add_reading(parser)


def main(arguments: Namespace) -> None:
    options.check_output(arguments.output, [*arguments.recordings, arguments.config])
    settings = (
        None if arguments.preset == "auto" else load_settings(arguments.preset, arguments.config)
    )
    recording = display.load(options.open_reader(arguments.recordings, arguments))
    model = train(recording, settings or _choose(recording, arguments), arguments.channels)
    save(model, arguments.output)


def _choose(recording: Recording, arguments: Namespace) -> Settings:
    outcomes = try_all(
        recording, candidates(preset_names(), arguments.config, []), arguments.channels
    )
    for name, outcome in outcomes.items():
        log.info("%s: %.1f %% cross-validated", name, outcome.accuracy)
    best = best_of(outcomes)
    log.info("Chose %s.", best)
    return outcomes[best].model.header.settings


def save(model: Model, path: Path) -> None:
    Decoder(model)  # proves that the model runs, and leaves its kernels in the cache
    model.save(path)
    header = model.header
    trained = header.names[: len(header.motions) + header.has_rest]
    log.info(
        "Saved %s: %d channels at %g Hz; %s.",
        path,
        len(header.channels),
        header.rate_hz,
        ", ".join(trained),
    )
    if not header.has_rest:
        log.warning(
            "There is no `rest` among the labels, so this model can be evaluated but cannot "
            "drive an arm."
        )
