"""Holding a board's sample count against the host's clock."""

from __future__ import annotations

import itertools
import math

from controller.devices.driver import RESTARTED, Chunk

DRIFT_ALLOWANCE = 0.05  # seconds of lag forgiven each second; a wrong rate is RateMeter's to find
IN_STEP_S, JUMP_S, CREEPING_S = 0.01, 0.03, 0.2


class Lag:
    """How far the samples have fallen behind the clock, or run ahead of it.

    Either means old samples: a queue is building, or one is being emptied.
    """

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._seconds = 0.0
        self._last: float | None = None
        self._elapsed_s = self._sampled_s = 0.0  # since it was last in step

    @property
    def rate_ratio(self) -> float | None:
        """Samples' time over the clock's, if the lag has crept up rather than jumped."""
        return self._sampled_s / self._elapsed_s if self._elapsed_s > CREEPING_S else None

    def update(self, now: float, duration_s: float) -> float:
        elapsed = 0.0 if self._last is None else now - self._last
        lag = self._seconds + elapsed - duration_s
        self._last = now
        self._elapsed_s += elapsed
        self._sampled_s += duration_s
        if abs(lag) < IN_STEP_S or abs(elapsed - duration_s) > JUMP_S:
            self._elapsed_s = self._sampled_s = 0.0
        self._seconds = math.copysign(max(abs(lag) - DRIFT_ALLOWANCE * elapsed, 0.0), lag)
        return self._seconds


class Shortfall:
    """Finds losses of whole turns of a short counter, which only the clock can show.

    Samples that are merely held back catch up. After a loss, even the earliest are late.
    """

    WINDOW_S = 0.25  # of samples: several times the longest burst that is not a fault

    def __init__(self, period: int) -> None:
        self._period = period
        self._total = self._count = 0
        self._earliest_s = self._earliest_before_s = math.inf

    def update(self, now: float, chunks: list[Chunk], rate_hz: float) -> int:
        """How many samples have turned out to be lost, beyond those that the chunks declare."""
        for samples, skipped in chunks:
            if skipped == RESTARTED:
                self._count = 0
                self._earliest_s = self._earliest_before_s = math.inf
            self._total += len(samples) + max(skipped, 0)
            self._count += len(samples)
        self._earliest_s = min(self._earliest_s, now - self._total / rate_hz)
        if self._count < self.WINDOW_S * rate_hz:
            return 0
        step_s = max(self._earliest_s - self._earliest_before_s, 0.0)
        self._earliest_before_s = self._earliest_s
        self._earliest_s = math.inf
        self._count = 0
        return self._period * round(step_s * rate_hz / self._period)


class RateMeter:
    """The slope of the sample count against time.

    A host or an adapter can delay samples, but nothing makes them early. So the line is laid
    along the earliest arrivals, where no burst or backlog bends it.
    """

    WINDOW_S = 1.5

    def __init__(self) -> None:
        self.rate_hz: float | None = None
        self.previous_hz: float | None = None  # from the window before
        self.reset()

    def reset(self) -> None:
        """Start a new window. The last result stands until that one ends."""
        self._hull: list[tuple[int, float]] = []  # of (count, time), from below
        self._count = 0

    def update(self, now: float, count: int) -> None:
        self._count += count
        hull = self._hull
        while len(hull) > 1:
            (n0, t0), (n1, t1) = hull[-2:]
            if (t1 - t0) * (self._count - n0) < (now - t0) * (n1 - n0):
                break
            hull.pop()
        hull.append((self._count, now))
        if now - hull[0][1] >= self.WINDOW_S:
            self._measure()
            self.reset()

    def _measure(self) -> None:
        """The hull's edge over the window's middle is the line nearest to all the points."""
        middle = (self._hull[0][1] + self._hull[-1][1]) / 2
        for (n0, t0), (n1, t1) in itertools.pairwise(self._hull):
            if t0 <= middle < t1:
                self.previous_hz = self.rate_hz
                self.rate_hz = (n1 - n0) / (t1 - t0)


class Rhythm:
    """Roughly how samples arrive. It goes on through breaks, to tell what keeps causing them."""

    WINDOW_S = 1.0
    SILENCE_S = 1.2

    def __init__(self) -> None:
        self.rate_hz: float | None = None
        self.gap_s = 0.0  # the mean, between arrivals
        self.sample_bytes = 0.0  # the mean
        self._began = self._last = -math.inf
        self._count = self._arrivals = self._bytes = 0

    def hear(self, size: int) -> None:
        """Bytes, whether or not they end a sample."""
        self._bytes += size

    def holds_at(self, now: float) -> bool:
        return self.rate_hz is not None and now - self._last < min(3 * self.gap_s, self.SILENCE_S)

    def update(self, now: float, count: int) -> None:
        self._count += count
        self._arrivals += 1
        silent = now - self._last > self.SILENCE_S
        self._last = now
        if silent or (now - self._began >= self.WINDOW_S and self._arrivals >= 3):
            self.rate_hz = None if silent else self._count / (now - self._began)
            self.gap_s = (now - self._began) / self._arrivals
            self.sample_bytes = self._bytes / max(self._count, 1)
            self._began = now
            self._count = self._arrivals = self._bytes = 0


class Pacer:
    """Tells when a frame's last sample will be in, so that the loop need wake only once for it.

    A loop that finds the samples waiting cannot tell for how long they have. So it wakes ever
    sooner, until it is too soon, and sees them come.
    """

    MARGIN_S = 0.0003  # about what a packet's arrival varies by, on a pseudo-terminal
    CREEP_S = 0.000003  # more in each frame, which uses up the margin in half a second
    LOST_S = 0.02

    def __init__(self) -> None:
        self._at = -math.inf  # when the newest sample came, less any delay on its way
        self._creep_s = 0.0

    def wake_at(self, ahead_s: float) -> float:
        return self._at + ahead_s + self.MARGIN_S

    def update(self, read_at: float, sampled_s: float, overslept: bool) -> None:
        """A sample can be late but never early, so lateness moves the estimate only a little."""
        self._creep_s = self._creep_s + self.CREEP_S if overslept else 0.0
        expected = self._at + sampled_s
        if not 0 < read_at - expected < self.LOST_S:
            self._at = read_at
        elif overslept:
            self._at = expected - self._creep_s
        else:
            self._at = min(read_at, expected + self.MARGIN_S)
