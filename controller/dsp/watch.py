"""Holding each channel's spectrum against that of the class that the frame was taken for.

Noise or mains on a resting arm can land in a motion's place, as a classifier sees only what tells
the classes apart. But a channel's spectrum, averaged over some frames, is then not that muscle's.
"""

from __future__ import annotations

import math

from controller.arrays import Floats, Ints, Records
from controller.dsp.jit import kernel

# These were found by trial, on the public recordings with and without added noise.
NEWEST_SHARE = 0.25  # of a frame, in the average of the gaps
MAX_GAP = 4.0  # standard deviations; a wilder frame counts as this
DOUBTFUL = 5.6  # oddness: the sum of a channel's squared gaps, over the root of their number
ACTIVE = 1.3  # times its loud resting level, above which a channel hears something
GENTLEST, HARDEST = 0.8, 1.25  # on the line from rest, at 0, to the motion as trained, at 1
MOST_RELIEF, MOST_EVIDENCE = -0.5, 0.7  # from one frame, so that doubt takes two frames to pass 1
MAX_DOUBT = 2.0  # so that it goes again in two
FORGIVEN_FRAMES = 4  # of alarm, by each frame without it
DOUBT, ALARM = range(2)  # rows of the tallies


@kernel
def _effort(spectra: Floats, rest: Floats, motion: Floats) -> float:
    """The frame's place on the line from rest. A weak motion has more of rest's shape in it."""
    along = length = 0.0
    for c in range(len(spectra)):
        for i in range(spectra.shape[1]):
            along += (spectra[c, i] - rest[c, i]) * (motion[c, i] - rest[c, i])
            length += (motion[c, i] - rest[c, i]) ** 2
    return min(max(along / length, GENTLEST), HARDEST) if length else 1.0


@kernel
def watch_spectra(
    features: Floats,
    levels: Floats,
    verdict: Records,
    columns: Ints,
    whiteners: Floats,
    means: Floats,
    rest_levels: Floats,
    loud: float,
    alarm_frames: float,
    spectra: Floats,
    gaps: Floats,
    tallies: Floats,
) -> tuple[bool, bool]:
    """Whether any channel is in doubt, and whether any has a tally of alarm that is not zero.

    `columns[channel]` are its features, and `means` is (class, channel, feature), whitened. The
    doubt is a cumulative sum of log(oddness / limit). The alarm counts frames that are in doubt
    and `loud` times the resting level, up to `alarm_frames`. It counts only while every other
    channel rests: a muscle is heard by its neighbours too, and a bad contact is not.
    """
    raw = verdict[0]["raw"]
    count = columns.shape[1]
    doubted = alarmed = False
    active = 0
    for c in range(len(columns)):
        active += levels[c] > ACTIVE * rest_levels[c]
    alone = active == 1
    faint = active == 0 and raw != len(means) - 1  # a motion that no channel hears
    for c in range(len(columns)):
        for i in range(count):
            spectra[c, i] = 0.0
            for j in range(i + 1):  # the whitener is lower triangular
                spectra[c, i] += whiteners[c, i, j] * features[columns[c, j]]
    rest, motion = means[-1], means[raw]
    effort = _effort(spectra, rest, motion) if active > 1 else 1.0  # one alone may be noise
    for c in range(len(columns)):
        total = 0.0
        for i in range(count):
            gap = spectra[c, i] - rest[c, i] - effort * (motion[c, i] - rest[c, i])
            if math.isfinite(gap):
                gaps[c, i] += NEWEST_SHARE * (min(max(gap, -MAX_GAP), MAX_GAP) - gaps[c, i])
            total += gaps[c, i] ** 2
        oddness = total / math.sqrt(count)
        evidence = MOST_RELIEF
        if faint or levels[c] > ACTIVE * rest_levels[c]:
            evidence = min(max(math.log(oddness / DOUBTFUL + 1e-9), MOST_RELIEF), MOST_EVIDENCE)
        tallies[DOUBT, c] = min(max(tallies[DOUBT, c] + evidence, 0.0), MAX_DOUBT)
        alarming = alone and tallies[DOUBT, c] > 1 and levels[c] > loud * rest_levels[c]
        change = 1 if alarming else -FORGIVEN_FRAMES
        tallies[ALARM, c] = min(max(tallies[ALARM, c] + change, 0.0), alarm_frames)
        doubted |= tallies[DOUBT, c] > 1
        alarmed |= tallies[ALARM, c] > 0
    return doubted, alarmed
