"""After the calibration, beside LibEMG: another donning, a refit, everyday activity, and pairs."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np

import myoctl
from bench import later, public, tables
from bench.peer import ENVIRONMENT, FEATURE_SETS, Peer
from controller.decoding.decoder import Decoder
from controller.decoding.framing import count_samples
from controller.decoding.model import Model
from controller.labels import REST, parts
from controller.recordings.stream import Recording
from controller.training.evaluation import SETTLE_S, play

PRESETS = ("parcor-lda", "parcor-knn")
RING = {"electrodes": {"layout": "ring"}}
MODES = ("same", "stale", "refitted")


def figures(model: Model, recording: Recording) -> list[float]:
    scores = public.scores(model, recording)
    return [scores[key] for key in ("accuracy", "useful", "wrong")]


def mean_cell(rows: Iterable[Iterable[float]]) -> str:
    return " / ".join(f"{mean:.1f}" for mean in np.mean([list(row) for row in rows], axis=0))


def our_cells(wearers: list[later.Wearer], preset: str, ring: bool) -> list[str]:
    results = []
    for wearer in wearers:
        model = myoctl.train(wearer.training, preset, RING if ring else None)
        refitted = myoctl.adapt(model, wearer.refit)
        tests = ((model, wearer.same), (model, wearer.later), (refitted, wearer.later))
        results.append([figures(*test) for test in tests])
    return [mean_cell(mode) for mode in zip(*results, strict=True)]


def peer_cells(wearers: list[later.Wearer], peer: Peer) -> list[float]:
    """The best of its feature sets and, for the refit, of training on that alone or on both."""
    accuracies: dict[tuple[str, str, int], list[float]] = {}
    for wearer in wearers:
        sizes = [count_samples(ms, wearer.training.rate_hz) for ms in (125, 31.25)]
        both = replace(wearer.training, segments=wearer.training.segments + wearer.refit.segments)
        plans = [
            (wearer.training, {"same": wearer.same, "stale": wearer.later}),
            (wearer.refit, {"refitted": wearer.later}),
            (both, {"refitted": wearer.later}),
        ]
        for i, (training, tests) in enumerate(plans):
            peer.load("training", training, *sizes)
            for group in FEATURE_SETS:
                peer.ask("fit", group)
                for mode, test in tests.items():
                    peer.load("test", test, *sizes)
                    accuracies.setdefault((mode, group, i), []).append(peer.ask("accuracy"))
    return [
        max(float(np.mean(values)) for key, values in accuracies.items() if key[0] == mode)
        for mode in MODES
    ]


def moved_by_activity(data: Path, preset: str) -> float:
    shares = []
    for wearer, activity in zip(later.turned(data), itertools.cycle(later.activities(data))):
        trace = play(Decoder(myoctl.train(wearer.training, preset, RING)), activity.blocks())
        shares.append(np.mean(trace.motion != trace.rest))
    return 100 * float(np.mean(shares))


def by_joint(subject: public.Subject, preset: str) -> tuple[float, float]:
    """The % of intended parts that are driven, and of frames that drive any other part."""
    trace = play(Decoder(myoctl.train(subject.training, preset)), subject.test.blocks())
    settled = trace.age >= SETTLE_S * subject.test.rate_hz
    joints = [parts(name) - {REST} for name in trace.names]
    frames = [
        (joints[a], joints[b])
        for a, b in zip(trace.truth[settled], trace.motion[settled], strict=True)
    ]
    useful = [part in driven for meant, driven in frames for part in meant]
    wrong = [bool(driven - meant) for meant, driven in frames]
    return 100 * float(np.mean(useful)), 100 * float(np.mean(wrong))


def main() -> None:
    parser = public.make_parser(__doc__)
    parser.add_argument(
        "--libemg", action="store_true", help="score LibEMG in place of the presets"
    )
    parser.add_argument("--environment", type=Path, default=ENVIRONMENT, help="for LibEMG")
    arguments = parser.parse_args()
    data = arguments.data
    if arguments.libemg:
        tables.heading("accuracy of LibEMG with LDA", "", *MODES)
        with closing(Peer(arguments.environment)) as peer:
            for name, load in later.SETS.items():
                tables.row(name, *peer_cells(list(load(data)), peer))
        return
    tables.heading("accuracy / useful / wrong", "", "", *MODES)
    for name, load in later.SETS.items():
        wearers = list(load(data))
        for preset in ("envelope",) if name == "envelopes" else PRESETS:
            tables.row(name, preset, *our_cells(wearers, preset, name in later.RINGS))
    tables.heading("What is not meant, and pairs", "", "activity: moved", "pairs: useful / wrong")
    for preset in PRESETS:
        pairs = mean_cell(by_joint(subject, preset) for subject in later.pairs(data))
        tables.row(preset, moved_by_activity(data, preset), pairs)


if __name__ == "__main__":
    main()
