"""Score presets on the public recordings: the mean, and the range over subjects."""

from __future__ import annotations

import time
from contextlib import closing
from pathlib import Path

from bench import public, tables
from bench.peer import ENVIRONMENT, FEATURE_SETS, Peer
from controller.decoding.classifiers.direct import Direct
from controller.decoding.framing import count_samples
from controller.decoding.settings import load_settings, preset_names
from controller.training.trainer import train

# Direct control takes one or two motions, and these sets have more.
PRESETS = [
    name for name in preset_names() if not isinstance(load_settings(name).classifier, Direct)
]
FIGURES = ("accuracy", "useful", "wrong", "response_ms", "training_s")


def score_presets(sets: dict[str, list[public.Subject]], presets: list[str]) -> None:
    results: dict[tuple[str, str], list[dict[str, float]]] = {}
    for preset in presets:
        for name, subjects in sets.items():
            for subject in subjects:
                began = time.perf_counter()
                model = train(subject.training, load_settings(preset))
                seconds = {"training_s": time.perf_counter() - began}
                results.setdefault((preset, name), []).append(
                    public.scores(model, subject.test) | seconds
                )
    for figure in FIGURES:
        tables.heading(figure, "", *sets)
        for preset in presets:
            tables.row(
                preset,
                *(tables.spread([r[figure] for r in results[preset, name]]) for name in sets),
            )


def score_peer(sets: dict[str, list[public.Subject]], peer: Peer) -> None:
    results: dict[tuple[str, str], list[float]] = {}
    for name, subjects in sets.items():
        for subject in subjects:
            sizes = [count_samples(ms, subject.training.rate_hz) for ms in (125, 31.25)]
            peer.load("training", subject.training, *sizes)
            peer.load("test", subject.test, *sizes)
            for group in FEATURE_SETS:
                peer.ask("fit", group)
                results.setdefault((group, name), []).append(peer.ask("accuracy"))
    tables.heading("accuracy of LibEMG with LDA", "", *sets)
    for group in FEATURE_SETS:
        tables.row(group, *(tables.spread(results[group, name]) for name in sets))


def main() -> None:
    parser = public.make_parser(__doc__)
    parser.add_argument("--presets", nargs="+", default=PRESETS)
    parser.add_argument("--sets", nargs="+", choices=public.SETS, default=list(public.SETS))
    parser.add_argument(
        "--libemg", action="store_true", help="score LibEMG in place of the presets"
    )
    parser.add_argument("--environment", type=Path, default=ENVIRONMENT, help="for LibEMG")
    arguments = parser.parse_args()
    sets = {name: public.subjects(arguments.data, name) for name in arguments.sets}
    if arguments.libemg:
        with closing(Peer(arguments.environment)) as peer:
            score_peer(sets, peer)
    else:
        score_presets(sets, arguments.presets)


if __name__ == "__main__":
    main()
