"""Channels in a recorded stretch, where there is no model to hold them against, or a stale one.

With no low rail in `info`, the signal is an envelope, which may stand still.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from controller.arrays import Floats, Ints
from controller.devices.driver import BoardInfo
from controller.quality.stuck import FLAT_OF_REST, is_railed, window_length

MAX_CLIPPED_AT_REST, MAX_CLIPPED = 0.001, 0.05  # shares of the samples
MAX_NOISE, MAX_HUM = 0.025, 0.01  # RMS at rest, as shares of the ADC's range
# Times the power at the frequencies around it. White noise passed this in 1 of 6000 trials.
HUM_PROMINENCE = 8.0
# A sine spends 4.5 % of its time within this share of its swing from its top, and EMG far less.
PLATEAU_BAND, PLATEAU_SHARE = 0.005, 0.08
LIVE_CONTRAST = 1.3  # of a live channel's strongest motion over its rest
ODD_LEVEL = 3.0  # times above or below its rest in training, as `safety.rest_tolerance` has it


class Report(NamedTuple):
    measured: str
    remedy: str | None  # None: all is well


def judge_rest(samples: Floats, rate_hz: float, info: BoardInfo) -> Iterator[Report]:
    """For each channel."""
    envelope = info.low == -np.inf
    span = info.high if envelope else info.high - info.low
    hums, noises = hum_and_noise(samples, rate_hz)
    for channel, hum, noise in zip(samples.T, hums, noises, strict=True):
        clipped = clipped_share(channel, info)
        remedy = None
        if not np.isfinite(channel).all():
            remedy = "it sends values that are not numbers; check the board's program"
        elif clipped > MAX_CLIPPED_AT_REST and np.ptp(channel) and rests_low(channel, info):
            remedy = (
                "it rests on the lower rail, as an envelope or a squared signal does; for those, "
                "give --preset envelope; otherwise check the amplifier's supply"
            )
        elif clipped > MAX_CLIPPED_AT_REST:
            remedy = "it hits the rails; press the electrode on, lower the gain, check the supply"
        elif not (np.ptp(channel) or envelope):
            remedy = "it is flat; connect the electrode and its lead, or leave the channel out"
        elif ceiling := find_ceiling(channel, info):  # never for an envelope
            remedy = (
                f"its amplifier clips at {ceiling:.0f}, below the ADC's rail; press the electrode "
                "on, lower the gain, and see board.rails in docs/hardware.md"
            )
        elif hum > MAX_HUM * span:
            remedy = "heavy mains hum; run on batteries, and check the reference electrode"
        elif noise > MAX_NOISE * span:
            remedy = "too noisy for rest; relax the arm, clean the skin, or lower the gain"
        yield Report(f"noise {noise:.3g}, hum {hum:.3g}, {clipped:.1%} clipped", remedy)


def judge_activity(
    newest: Floats, recent: Floats, rate_hz: float, info: BoardInfo, envelope: bool
) -> Iterator[str]:
    """A few words for what is wrong with each channel, at rest or not; empty if nothing is."""
    hums = hum_and_noise(recent, rate_hz)[0]
    rails = info._replace(low=-np.inf) if envelope else info
    for channel, spread, hum in zip(newest.T, recent.std(axis=0), hums, strict=True):
        if was_railed(channel, rate_hz, rails):
            yield "railed"
        elif clipped_share(channel, rails) > MAX_CLIPPED:
            yield "clips"
        elif not (np.ptp(channel) or envelope):
            yield "flat"
        elif ceiling := find_ceiling(channel, rails):
            yield f"clips at {ceiling:.0f}"
        else:
            yield "mains hum" if hum > max(MAX_HUM * (info.high - info.low), spread / 2) else ""


def rests_low(channel: Floats, info: BoardInfo) -> bool:
    """Raw EMG rests on an offset, which is an eighth of the range even for 8 bits among 10."""
    return bool(info.low >= 0 and np.median(channel) < info.high / 10 and channel.max() < info.high)


def clipped_share(channel: Floats, info: BoardInfo) -> float:
    return float(np.mean((channel <= info.low) | (channel >= info.high)))


def was_railed(channel: Floats, rate_hz: float, info: BoardInfo) -> bool:
    """Whether the loop would have said so, in any window."""
    length = window_length(rate_hz)
    windows = channel[: len(channel) // length * length].reshape(-1, length)
    counts = zip((windows <= info.low).sum(1), (windows >= info.high).sum(1), strict=True)
    return any(is_railed(at_low, at_high, length) for at_low, at_high in counts)


def was_flat(levels: Floats, rest_level: float) -> bool:
    """`levels` are a channel's, filtered, in each window."""
    return bool((levels < FLAT_OF_REST * rest_level).any())


def dead_channels(class_levels: Floats, rest_levels: Floats) -> Ints:
    """Those that no motion raises, and whose level is nothing like their rest in training.

    `class_levels` is (class, channel), with rest last. `rest_levels` has the quiet and the loud.
    """
    quiet, loud = rest_levels
    silent = class_levels.max(axis=0) < quiet / ODD_LEVEL
    unmoved = class_levels.max(axis=0) < LIVE_CONTRAST * class_levels[-1]
    return np.flatnonzero(silent | (unmoved & (class_levels[-1] > ODD_LEVEL * loud)))


def hum_and_noise(samples: Floats, rate_hz: float) -> tuple[Floats, Floats]:
    """Each channel's RMS in a peak at the mains' frequency, and in all the rest."""
    centred = samples - samples.mean(axis=0)
    power = np.abs(np.fft.rfft(centred * np.hanning(len(centred))[:, None], axis=0)) ** 2
    hz = np.fft.rfftfreq(len(centred), 1 / rate_hz)
    mains = np.minimum(np.abs(hz - 50), np.abs(hz - 60)) <= 2
    around = (np.abs(hz - 55) <= 30) & ~mains
    background = power[around].sum(axis=0) / max(around.sum(), 1)
    peak = sum(_peak(power[np.abs(hz - f) <= 2], background) for f in (50, 60))
    share = peak / np.maximum(power.sum(axis=0), 1e-300)
    return samples.std(axis=0) * np.sqrt(share), samples.std(axis=0) * np.sqrt(1 - share.clip(0, 1))


def _peak(power: Floats, background: Floats) -> Floats:
    """Each channel's power in these bins above the background, if it stands well out of that."""
    total, expected = power.sum(axis=0), len(power) * background
    return np.where(total > HUM_PROMINENCE * expected, total - expected, 0.0)


def find_ceiling(channel: Floats, info: BoardInfo) -> float | None:
    """The level at which an amplifier cuts off a large signal short of the ADC's own rail."""
    swing = np.ptp(channel)
    ceiling = float(channel.max() - PLATEAU_BAND * swing)
    large = swing > (info.high - info.low) / 4 and channel.max() < info.high
    return ceiling if large and np.mean(channel >= ceiling) > PLATEAU_SHARE else None
