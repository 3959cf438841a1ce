"""Run the whole loop, safety rules included, on a recording of a board's counts.

It writes CSV with a row for each DRIVE: sample,state,fault and each joint's command. Given a black
box file, it also says where its commands differ from those that were sent.
"""

from __future__ import annotations

import csv
import itertools
import logging
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterable
from pathlib import Path

from controller.cli import options
from controller.decoding.model import Model
from controller.diagnosis.replay import likely_rails, replay, replay_incident
from controller.errors import blaming
from controller.faults import TASK_HOLDS
from controller.observers.incident import is_incident, load_incident
from controller.recordings.writer import csv_text
from controller.runtime.offline import Controller, Drive

log = logging.getLogger(__name__)
MAX_DIFFERENCES = 20


def add_arguments(parser: ArgumentParser) -> None:
    options.add_model(parser)
    parser.add_argument("recording", type=Path, metavar="REC", help="or a black box file")
    options.add_config(parser)
    options.add_reading(parser)


def main(arguments: Namespace) -> None:
    model = options.load_model(arguments)
    options.require_rest(model, arguments.model)
    path = arguments.recording
    if is_incident(path):
        options.refuse(arguments, *options.READING, because="is not for a black box file")
        incident = load_incident(path)
        model.header.require_match(str(path), incident.channels, incident.rate_hz)
        with blaming(path):
            pairs = list(replay_incident(model, incident))
        _write(model, (drive for drive, _ in pairs))
        _report_differences(pairs)
        if any(TASK_HOLDS & entry.faults.keys() for entry in incident.entries):
            log.info(
                "It spans a refit or the like: neither cues nor a change of model are replayed."
            )
        return
    rails = model.header.settings.board.rails
    if rails is None:
        rails = likely_rails(options.open_reader([path], arguments, model.header).blocks())
    reader = options.open_reader([path], arguments, model.header)
    _write(model, replay(Controller(model, {"board": {"rails": rails}}), reader.blocks()))


def _write(model: Model, drives: Iterable[Drive]) -> None:
    print("sample", "state", "fault", *map(csv_text, model.header.settings.joints), sep=",")
    csv.writer(sys.stdout, lineterminator="\n").writerows(
        [drive.sample, drive.state, drive.fault, *drive.commands.values()] for drive in drives
    )


def _report_differences(pairs: list[tuple[Drive, list[int]]]) -> None:
    rows = [(drive.sample, sent, list(drive.commands.values())) for drive, sent in pairs]
    runs = itertools.groupby(rows, key=lambda row: row[1] != row[2])
    differences = [list(run) for differs, run in runs if differs]
    for run in differences[:MAX_DIFFERENCES]:
        first, sent, replayed = run[0]
        log.info(
            "Samples %d to %d: %s was sent at first, and the replay gives %s.",
            first,
            run[-1][0],
            sent,
            replayed,
        )
    count = sum(map(len, differences))
    log.info("%d of %d commands differ from those that were sent.", count, len(rows))
