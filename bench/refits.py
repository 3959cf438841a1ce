"""The whole refit on real EMG, and how often the advice to make one is right.

A modelled user follows the prompts, with another recorded repetition in each round. Two more
repetitions, which no refit meets, judge the arm before and after.
"""

from __future__ import annotations

import argparse
import itertools
from collections import deque
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

import myoctl
from bench import public, tables, tac, whole
from bench.modelled_user import TICK_S
from bench.splicing import Splicer
from bench.steering import MYO_RAILS, PRESETS, through_myo
from controller.decoding.decoder import Decoder
from controller.devices.continuity import Arrival
from controller.devices.driver import BoardInfo
from controller.fitting.refit import Refit, motions_to_refit
from controller.fitting.refit_review import review
from controller.labels import REST

REACTION_S = 0.25
FOR_REFIT = 3  # repetitions. A fourth round meets the first again
WORSE = 0.75  # of the first day's throughput, below which a refit is due; our choice


class Outcome(NamedTuple):
    first_day: tac.Score
    before: tac.Score
    after: tac.Score
    seconds: float
    kept: bool
    advised_on_first_day: bool
    advised_later: bool


def lead_refit(model: myoctl.Model, recording: myoctl.Recording) -> tuple[Refit, float]:
    """The refit, and the seconds of its prompts."""
    info = BoardInfo(model.channels, *MYO_RAILS, model.rate_hz)
    refit = Refit(model.header, motions_to_refit(model.header))
    decoder = Decoder(model)
    tick = round(TICK_S * model.rate_hz)
    ticks = 0
    for number in itertools.cycle(range(FOR_REFIT)):
        emg = Splicer(_repetitions(recording, [number]), np.random.default_rng(number))
        seen = deque([REST] * round(REACTION_S / TICK_S))
        while not refit.unreviewed:
            seen.append(refit.cue.motion)
            samples = np.clip(np.round(emg.play(seen.popleft(), 1.0, tick)), *MYO_RAILS)
            refit.push([Arrival(samples, restart=False)], decoder.push(samples))
            ticks += 1
        refit.reviewed(review(model, refit.progress, refit.unreviewed, info))
        if refit.finished:
            break
    return refit, ticks * TICK_S


def _repetitions(recording: myoctl.Recording, numbers: Iterable[int]) -> myoctl.Recording:
    return public.select(recording, lambda segment: segment.repetition in numbers)


def steer(model: myoctl.Model, recording: myoctl.Recording) -> tuple[tac.Score, bool]:
    """The score, and whether the signal called for a refit meanwhile."""
    controller = myoctl.Controller(model, {"board": {"rails": list(MYO_RAILS)}})
    calls = []
    controller._loop.observers.append(lambda c: calls.append(bool(c.frame and c.frame.fit_is_gone)))
    return tac.run(through_myo(controller.push), recording, [0]), any(calls)


def measure(training: myoctl.Recording, tests: dict[str, myoctl.Recording], preset: str) -> Outcome:
    model = myoctl.train(training, preset, layout="ring")
    later = tests["re-donned"]
    held_out = _repetitions(later, range(FOR_REFIT, 5))
    first_day, advised_on_first_day = steer(model, tests["same day"])
    before, advised_later = steer(model, held_out)
    refit, seconds = lead_refit(model, later)
    new = refit.improved
    after = steer(new, held_out)[0] if new else before
    return Outcome(
        first_day, before, after, seconds, bool(new), advised_on_first_day, advised_later
    )


def report(preset: str, outcomes: list[Outcome]) -> None:
    tables.heading(f"{preset}, {len(outcomes)} people", "", "Throughput, bit/s", "Unintended, %")
    for name in ("first_day", "before", "after"):
        throughput, _, unintended = np.mean([getattr(each, name) for each in outcomes], axis=0)
        tables.row(name.replace("_", " "), f"{throughput:.2f}", unintended)
    due = [o for o in outcomes if o.before.throughput < WORSE * o.first_day.throughput]
    advised = [o for o in outcomes if o.advised_later]
    print(
        f"\nSeconds of prompts: {tables.spread([o.seconds for o in outcomes])}. "
        f"The new model was kept for {sum(o.kept for o in outcomes)}.\n"
        f"A refit was due for {len(due)}, and advised to {sum(o in due for o in advised)} of them "
        f"and to {sum(o not in due for o in advised)} others. On the first day it was advised to "
        f"{sum(o.advised_on_first_day for o in outcomes)}."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds redonned")
    parser.add_argument("--preset", choices=PRESETS, help="default: both")
    arguments = parser.parse_args()
    for preset in [arguments.preset] if arguments.preset else PRESETS:
        report(preset, [measure(*subject, preset) for subject in whole.myo(arguments.data)])


if __name__ == "__main__":
    main()
