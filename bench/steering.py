"""A modelled user steers a virtual limb to targets with real EMG, through myoctl and LibEMG."""

from __future__ import annotations

import argparse
import itertools
from collections import defaultdict
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

import numpy as np

import myoctl
from bench import peer_control, tables, tac, whole
from bench.peer import ENVIRONMENT, Peer

PRESETS = ("parcor-knn", "parcor-lda")
MYO_RAILS = (-128, 127)  # it sends signed bytes
MYO_TESTS = {"same day": "Myo, same day", "re-donned": "Myo, after re-donning"}


class Subject(NamedTuple):
    training: myoctl.Recording
    tests: dict[str, myoctl.Recording]  # held-out trials, by the name of their row
    is_myo: bool


def subjects(data: Path, limit: int | None) -> Iterator[Subject]:
    if (data / "biopatrec").is_dir():
        for subject in itertools.islice(whole.biopatrec(data), limit):
            yield Subject(subject.training, {"BioPatRec": subject.test}, is_myo=False)
    if (data / "redonned").is_dir():
        for training, tests in itertools.islice(whole.myo(data), limit):
            yield Subject(training, {row: tests[k] for k, row in MYO_TESTS.items()}, is_myo=True)


def through_myo(push: tac.Push) -> tac.Push:
    """Scaled EMG is rounded and clipped, as the armband would have sent it."""
    return lambda samples: push(np.clip(np.round(samples), *MYO_RAILS))


def controllers(subject: Subject, peer: Peer) -> Iterator[tuple[str, str, tac.Push]]:
    """A new one for each test and each system. Use each before asking for the next."""
    config = {"board": {"rails": list(MYO_RAILS)}} if subject.is_myo else None
    for preset in PRESETS:
        model = myoctl.train(subject.training, preset, layout="ring" if subject.is_myo else None)
        for test in subject.tests:
            yield test, preset, myoctl.Controller(model, config).push
    peer_control.train(peer, subject.training)
    for name, settings in peer_control.POSTPROCESSING.items():
        for test in subject.tests:
            yield test, name, peer_control.PeerController(peer, subject.training, *settings).push


def report(scores: dict[str, dict[str, list[tac.Score]]]) -> None:
    tables.heading(
        "Target achievement, by a modelled user with real EMG",
        "Set",
        "Controller",
        "Subjects",
        "Throughput, bit/s",
        "Worst subject, bit/s",
        "Completion rate, %",
        "Unintended travel, %",
    )
    for test, systems in scores.items():
        for system, each in systems.items():
            throughput, completion, unintended = np.mean(each, axis=0)
            worst = min(score.throughput for score in each)
            bits = f"{throughput:.2f}", f"{worst:.2f}"
            tables.row(test, system, len(each), *bits, completion, unintended)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="the folder of public recordings")
    parser.add_argument("--seed", type=int, default=0, help="for the targets, trials and user")
    parser.add_argument("--subjects", type=int, metavar="N", help="only the first N of each set")
    parser.add_argument("--targets", type=int, metavar="N", help="only N for each subject, of 24")
    parser.add_argument("--environment", type=Path, default=ENVIRONMENT, help="for LibEMG")
    arguments = parser.parse_args()
    for name, least in (("seed", 0), ("subjects", 1), ("targets", 1)):
        if (value := getattr(arguments, name)) is not None and value < least:
            parser.error(f"--{name} must be {least} or more")
    if not any((arguments.data / name).is_dir() for name in ("biopatrec", "redonned")):
        parser.error(f"{arguments.data}: holds neither biopatrec nor redonned; see docs/results.md")
    return arguments


def main() -> None:
    arguments = parse_arguments()
    scores: dict[str, dict[str, list[tac.Score]]] = defaultdict(lambda: defaultdict(list))
    with closing(Peer(arguments.environment)) as peer:
        for subject in subjects(arguments.data, arguments.subjects):
            # By name, so that a subject meets the same targets whichever others are in the run.
            seed = [arguments.seed, *subject.training.name.encode()]
            for test, system, push in controllers(subject, peer):
                board = through_myo(push) if subject.is_myo else push
                score = tac.run(board, subject.tests[test], seed, arguments.targets)
                scores[test][system].append(score)
    report(scores)


if __name__ == "__main__":
    main()
