"""The whole loop, safety rules included, on a source of your own.

Put your amplifier's library in the place of `Amplifier`, whose noise stands in for EMG.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

import myoctl

RATE_HZ = 1000
LEVELS = {"rest": [1, 1], "hand_open": [9, 2], "hand_close": [2, 9]}


class Amplifier:
    """Gives blocks of (time, channel), of whatever length they come in."""

    def __init__(self, seed: int) -> None:
        self._noise = np.random.default_rng(seed)

    def blocks(self, motion: str, seconds: float) -> Iterator[NDArray[np.float64]]:
        for _ in range(round(seconds * RATE_HZ / 20)):
            yield self._noise.normal(0, LEVELS[motion], (20, 2))


def calibrate(amplifier: Amplifier) -> myoctl.Model:
    prompts = list(LEVELS) * 3
    trials = [np.concatenate(list(amplifier.blocks(motion, 2))) for motion in prompts]
    labels = np.repeat(prompts, [len(trial) for trial in trials])
    recording = myoctl.Recording.from_arrays(np.concatenate(trials), labels, rate_hz=RATE_HZ)
    return myoctl.train(recording)


controller = myoctl.Controller(calibrate(Amplifier(seed=0)))
amplifier = Amplifier(seed=1)
shown = ""
for motion, seconds in [("rest", 1.5), ("hand_close", 0.6), ("rest", 1.0)]:
    for block in amplifier.blocks(motion, seconds):  # after a lost block, call controller.reset()
        for drive in controller.push(block):
            hand = drive.commands["hand"]  # send this to your motor, or your game
            doing = f"{drive.state}, {'opening' if hand > 0 else 'closing' if hand else 'still'}"
            if doing != shown:
                print(f"{drive.sample / RATE_HZ:.2f} s: {doing}")
                shown = doing
