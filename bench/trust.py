"""On the public recordings: untrained motions, speed against effort, and false alarms."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from bench import later, public, tables
from controller.decoding.decoder import Decoder
from controller.decoding.model import Model
from controller.decoding.settings import Settings, load_settings
from controller.devices.driver import BoardInfo
from controller.labels import REST
from controller.quality.live import SignalQuality
from controller.recordings.stream import Recording
from controller.training.evaluation import SETTLE_S, play
from controller.training.trainer import train

PRESETS = ("parcor-knn", "parcor-lda")


def untrained_moves(subject: public.Subject, settings: Settings) -> tuple[float, float]:
    """Leaving each motion out in turn: the % of its frames that move the arm, and `useful`."""
    results = []
    for motion in sorted({s.label or REST for s in subject.training.segments} - {REST}):
        known = replace(
            subject.training, segments=[s for s in subject.training.segments if s.label != motion]
        )
        trace = play(Decoder(train(known, settings)), subject.test.blocks())
        settled = (trace.age >= SETTLE_S * known.rate_hz) & (trace.truth != trace.rest)
        untrained = trace.truth == trace.names.index(motion)
        moved = trace.motion != trace.rest
        followed = trace.motion == trace.truth
        results.append((moved[settled & untrained].mean(), followed[settled & ~untrained].mean()))
    moved_share, useful = 100 * np.mean(results, axis=0)
    return moved_share, useful


def report_untrained(data: Path) -> None:
    subjects = public.subjects(data, "biopatrec")
    tables.heading("A motion left out (biopatrec)", "", "it moves the arm, %", "useful, others")
    for preset in PRESETS:
        moved, useful = zip(
            *(untrained_moves(s, load_settings(preset)) for s in subjects), strict=True
        )
        tables.row(preset, tables.spread(moved), np.mean(useful))


def report_speeds(data: Path) -> None:
    tables.heading(
        "Mean speed while the arm follows (intensity)",
        "",
        *(f"{e} %" for e in public.EFFORTS),
        "motions in which it rises",
    )
    subjects = public.subjects(data, "intensity")
    for preset in PRESETS:
        speeds = []
        for subject in subjects:
            model = train(subject.training, load_settings(preset))
            by_effort = []
            for effort in public.EFFORTS:
                steady = public.contractions(data / "intensity" / subject.name, f"{effort}P")
                trace = play(Decoder(model), steady.blocks())
                right = (trace.motion == trace.truth) & (trace.age >= SETTLE_S * steady.rate_hz)
                own = (trace.speed[right & (trace.truth == m)] for m in range(trace.rest))
                by_effort.append([found.mean() if found.size else np.nan for found in own])
            speeds += np.transpose(by_effort).tolist()
        rising = f"{(np.diff(speeds) > 0).all(axis=1).sum()} of {len(speeds)}"
        tables.row(preset, *(f"{mean:.2f}" for mean in np.nanmean(speeds, axis=0)), rising)


def false_alarms(model: Model, recording: Recording) -> tuple[int, int]:
    """How often the signal's quality would have stopped the arm, and the frames that it held."""
    decoder = Decoder(model)
    quality = SignalQuality(model)
    info = BoardInfo(recording.channels, -np.inf, np.inf, recording.rate_hz)
    samples = np.concatenate([segment.samples for segment in recording.segments])
    stops = held = 0
    was_stopped = False
    for block in np.split(samples, range(model.header.step, len(samples), model.header.step)):
        decisions = decoder.push(block)
        verdict = quality.judge(block, info, decoder.record(decisions[-1]) if decisions else None)
        stopped = bool(verdict.faults) or verdict.off_arm
        stops += stopped and not was_stopped
        held += verdict.noisy
        was_stopped = stopped
    return stops, held


def report_false_alarms(data: Path) -> None:
    sets = {name: public.subjects(data, name) for name in ("biopatrec", "3dc", "intensity")}
    sets["pairs"] = list(later.pairs(data))
    for name in ("turned", "redonned", "envelopes"):
        sets[name] = [public.Subject(name, w.training, w.same) for w in later.SETS[name](data)]
    tables.heading("Undisturbed signal: stops, and % of frames doubted", "", "minutes", *PRESETS)
    for name, subjects in sets.items():
        tests = [subject.test for subject in subjects]
        seconds = sum(len(s.samples) / test.rate_hz for test in tests for s in test.segments)
        cells = []
        for preset in ("envelope",) if name == "envelopes" else PRESETS:
            models = [train(subject.training, load_settings(preset)) for subject in subjects]
            stops, doubted = np.sum(list(map(false_alarms, models, tests)), axis=0)
            cells.append(f"{stops}; {100 * doubted * models[0].header.step_s / seconds:.1f}")
        tables.row(name, seconds / 60, *cells)


if __name__ == "__main__":
    folder = public.make_parser(__doc__).parse_args().data
    for report in (report_false_alarms, report_speeds, report_untrained):
        report(folder)
