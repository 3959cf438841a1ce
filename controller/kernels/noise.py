"""Holding each channel's spectrum against that of the class that the frame was taken for.

Noise on a resting arm can land in a motion's place, as a classifier sees only what tells the
classes apart. But a channel's spectrum, averaged over some frames, is then not that muscle's.
"""

from __future__ import annotations

import math

from controller.arrays import Floats, Ints
from controller.kernels.jit import kernel

# These were found by trial, on the public recordings with and without added noise.
AVERAGED_S = 0.125  # of the gaps
MAX_GAP = 4.0  # standard deviations; a wilder frame counts as this
DOUBTFUL = 5.6  # oddness: the sum of a channel's squared gaps, over the root of their number
ACTIVE = 1.3  # times its loud resting level, above which a channel hears something
FIRM = 4.0  # and above which it hears a contraction that could tire a muscle
GENTLEST, HARDEST = 0.8, 1.25  # on the line from rest, at 0, to the motion as trained, at 1
MOST_RELIEF, MOST_EVIDENCE = -0.5, 0.7  # in each EVIDENCE_S, so that doubt takes two to pass 1
EVIDENCE_S = 0.03125
MAX_DOUBT = 2.0  # so that it goes again in two
FORGIVING = 4  # times as fast as an alarm builds up
DOUBT, ALARM_S, COLOUR = TALLIES = range(3)  # rows of the tallies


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
def weigh_spectra(
    columns: Ints,
    whiteners: Floats,
    means: Floats,
    colours: Floats,
    rest_levels: Floats,
    loud: float,
    step_s: float,
    longest_alarm_s: float,
    spectra: Floats,
    gaps: Floats,
    tallies: Floats,
    features: Floats,
    levels: Floats,
    raw: int,
) -> None:
    """Take a frame into each channel's tallies. It is in doubt while that tally is over 1.

    `columns[channel]` are its features, and `means` is (class, channel, feature), whitened. The
    doubt is a cumulative sum of log(oddness / limit). The alarm is the time spent in doubt and
    `loud` times the resting level while every other channel rests: a muscle is heard by its
    neighbours too, and a bad contact is not.

    Noise flattens a spectrum, and fatigue does the opposite. So in a firm contraction, a channel
    with more colour than its class has is not doubted. `colours` is (class, channel): the size of
    the first feature, which grows as the power gathers at one end.
    """
    count = columns.shape[1]
    weight_s = min(step_s, EVIDENCE_S)  # as one frame is too noisy to decide, however long its step
    newest = weight_s / AVERAGED_S
    active = firm = 0
    for c in range(len(columns)):
        active += levels[c] > ACTIVE * rest_levels[c]
        firm += levels[c] > FIRM * rest_levels[c]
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
                gaps[c, i] += newest * (min(max(gap, -MAX_GAP), MAX_GAP) - gaps[c, i])
            total += gaps[c, i] ** 2
        colour = abs(features[columns[c, 0]]) - colours[raw, c]
        if math.isfinite(colour):
            tallies[COLOUR, c] += newest * (colour - tallies[COLOUR, c])
        heard = faint or levels[c] > ACTIVE * rest_levels[c]
        evidence = MOST_RELIEF
        if heard and not (active > 1 and firm and tallies[COLOUR, c] > 0):
            oddness = total / math.sqrt(count)
            evidence = min(max(math.log(oddness / DOUBTFUL + 1e-9), MOST_RELIEF), MOST_EVIDENCE)
        doubt = min(max(tallies[DOUBT, c] + evidence * weight_s / EVIDENCE_S, 0.0), MAX_DOUBT)
        alarming = active == 1 and doubt > 1 and levels[c] > loud * rest_levels[c]
        change_s = step_s if alarming else -FORGIVING * step_s
        tallies[DOUBT, c] = doubt
        tallies[ALARM_S, c] = min(max(tallies[ALARM_S, c] + change_s, 0.0), longest_alarm_s)
