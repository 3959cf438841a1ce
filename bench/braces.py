"""Braces, co-contractions and creeping electrodes, made from real EMG, through the whole loop.

A wrist flexion stands for closing and an extension for opening. A brace is their sum.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

import myoctl
from bench import public, tables, whole
from bench.splicing import Splicer
from controller.arrays import Floats
from controller.labels import REST
from controller.settings.rig import Joint

CLOSE, OPEN = "hand_close", "hand_open"
NAMES = {"wrist_flexion": CLOSE, "wrist_extension": OPEN, REST: REST, None: None}
ARMING_S = 3.0
NOTICED_DEG = 5.0
TRIES = 3  # of each case, with trials drawn at random
Act = tuple[str, float, float]  # a motion, when it starts, and how long it lasts
CONTROLLERS: dict[str, tuple[str, dict[str, object]]] = {
    "two-site": ("two-site", {}),
    "two-site, no grip guard": ("two-site", {"safety": {"grip_guard_ms": 0}}),
    "parcor-lda": ("parcor-lda", {}),
    "parcor-lda, no grip guard": ("parcor-lda", {"safety": {"grip_guard_ms": 0}}),
}


def renamed(recording: myoctl.Recording) -> myoctl.Recording:
    """With the other motions' trials left out, margins and all."""
    segments = recording.segments
    others = [s.label not in NAMES for s in segments]
    return replace(
        recording,
        segments=[
            replace(s, label=NAMES[s.label])
            for i, s in enumerate(segments)
            if not any(others[max(i - 1, 0) : i + 2])
        ],
    )


def subjects(data: Path) -> Iterator[tuple[myoctl.Recording, myoctl.Recording]]:
    if (data / "biopatrec").is_dir():
        for subject in whole.biopatrec(data):
            yield renamed(subject.training), renamed(subject.test)
    for training, tests in whole.myo(data):
        yield renamed(training), renamed(tests["same day"])


class Wearer:
    def __init__(self, model: myoctl.Model, test: myoctl.Recording) -> None:
        self._model = model
        self._test = test
        self._random = np.random.default_rng(0)

    def muscle(self, seconds: float, *acts: Act) -> Floats:
        """One muscle's contractions, after time to arm, about the amplifier's offset."""
        splicer = Splicer(self._test, self._random)
        pieces = []
        played_s = -ARMING_S
        for motion, start_s, lasts_s in (*acts, (REST, seconds, 0.0)):
            for label, length_s in ((REST, start_s - played_s), (motion, lasts_s)):
                pieces.append(splicer.play(label, 1.0, round(length_s * self._test.rate_hz)))
            played_s = start_s + lasts_s
        samples = np.concatenate(pieces)
        return samples[: round((ARMING_S + seconds - 0.1) * self._test.rate_hz)] - samples.mean(0)

    def travel_deg(self, samples: Floats) -> tuple[float, float, float]:
        """How far the hand opens, the hand closes, and the wrist turns."""
        drives = myoctl.Controller(self._model).push(samples)
        steps_s = np.diff([0, *(drive.sample for drive in drives)]) / self._test.rate_hz
        speeds = np.array([[d.commands[joint] for d in drives] for joint in ("hand", "wrist")])
        hand, wrist = speeds / 100 * Joint.full_speed_dps * steps_s
        return hand.clip(0).sum(), -hand.clip(None, 0).sum(), np.abs(wrist).sum()

    def cases(self) -> Iterator[tuple[str, bool]]:
        for way, motion in enumerate((OPEN, CLOSE)):
            moved = self.travel_deg(self.muscle(3, (motion, 0, 1.5)))
            yield f"{motion} of 1.5 s moves the hand", moved[way] > 3 * NOTICED_DEG
            tap = self.muscle(4, (motion, 0, 0.3), (CLOSE, 2, 1))
            yield "a tap switches joint", self.travel_deg(tap)[2] > 0
        for lead_s, lag_s in ((0, 0), (0.08, 0), (0, 0.3)):
            opener = self.muscle(4, (OPEN, -lead_s, 2 + lead_s + lag_s))
            brace = self.muscle(4, (CLOSE, 0, 2)) + opener
            yield "a brace opens the hand", self.travel_deg(brace)[0] > NOTICED_DEG
        brief = self.muscle(4, (CLOSE, 0, 0.3), (CLOSE, 2, 1)) + self.muscle(4, (OPEN, 0, 0.3))
        yield "a brief co-contraction switches joint", self.travel_deg(brief)[2] > 0
        yield "a creeping electrode moves the hand", sum(self._creep_deg()) > NOTICED_DEG

    def _creep_deg(self) -> tuple[float, float, float]:
        """Noise grows on a channel in use, in 20 s to half of its level in a contraction."""
        channel = self._random.choice(self._model.header.channels)
        holds = [s.samples[:, channel] for s in self._test.segments if s.label in (OPEN, CLOSE)]
        samples = self.muscle(20)
        growth = np.linspace(-ARMING_S / 20, 1, len(samples)).clip(0)
        samples[:, channel] += self._random.normal(0, growth * max(map(np.std, holds)) / 2)
        return self.travel_deg(samples)


def report(data: Path) -> None:
    results: dict[str, dict[str, list[bool]]] = defaultdict(lambda: defaultdict(list))
    for training, test in subjects(data):
        for name, (preset, config) in CONTROLLERS.items():
            wearer = Wearer(myoctl.train(training, preset, config), test)
            for _ in range(TRIES):
                for case, happened in wearer.cases():
                    results[case][name].append(happened)
    tables.heading("How often, %", "", *CONTROLLERS)
    for case, found in results.items():
        tables.row(case, *(round(100 * float(np.mean(found[name]))) for name in CONTROLLERS))


if __name__ == "__main__":
    report(public.make_parser(__doc__).parse_args().data)
