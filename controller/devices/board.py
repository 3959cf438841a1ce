"""An acquisition board of any type, as a stream of fresh and evenly spaced samples."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from controller.arrays import Floats
from controller.devices.catalogue import BOARDS
from controller.devices.decimator import Decimator
from controller.devices.driver import RESTARTED, BoardInfo, Chunk
from controller.devices.port import Port
from controller.devices.timing import Lag, RateMeter
from controller.faults import Fault, Faults
from controller.settings.rig import Rig

PROMPT_S = 1.5  # an Arduino restarts when its port opens, and some act on a command after 1 s
PROMPTS_PER_BAUD = 4
LOSS_WINDOW_S, MAX_LOSS = 0.25, 0.25


class Arrival(NamedTuple):
    samples: Floats
    restart: bool  # they do not follow on from the last ones


class Board:
    def __init__(self, port: Port, rig: Rig) -> None:
        self.port, self._settings, self._safety = port, rig.board, rig.safety
        self.driver = BOARDS[rig.board.type](rig.board)
        self._bauds = (rig.board.baud,) if rig.board.baud else self.driver.bauds
        port.baud = self._bauds[0]
        self.faults: Faults = {}
        self.lost = 0  # samples, bridged or not
        self.rate_hz: float | None = None  # as the board states it, or else as measured
        self._decimator, self._lag, self._meter = Decimator(), Lag(), RateMeter()
        self._openings, self._damaged_before, self._prompts = 0, 0, 0
        self.read_at: float | None = None  # when the port was last read
        self._heard = self._prompt_at = -np.inf
        self._last: Floats | None = None  # the newest sample, unless the stream has broken
        self._loss = 0.0

    @property
    def info(self) -> BoardInfo | None:
        return self.driver.info

    @property
    def damaged(self) -> int:
        return self._damaged_before + self.driver.damaged

    @property
    def measured_hz(self) -> float | None:
        return self._meter.rate_hz and self._meter.rate_hz / self._decimator.factor

    def read(self, timeout_s: float, gather_s: float = 0.0) -> list[Arrival]:
        """Wait for samples, for at least `gather_s`. Then `faults` holds what is wrong now."""
        if gather_s > 0:
            self.port.sleep(gather_s)
        data = self.port.read(timeout_s - max(gather_s, 0.0))
        now, self.faults = self.port.now(), {}
        if self.port.openings != self._openings:
            self._start_over(now)
        away_s, self.read_at = now - (self.read_at or now) - timeout_s, now
        if away_s > self._safety.silence_ms / 1000:
            self.port.discard()
            return self._break(Fault.STALE, f"the host stalled for {1000 * away_s:.0f} ms")
        if data and (chunks := self.driver.feed(data)):
            self._heard = now
            return self._receive(chunks, now)
        if self.port.problem:
            return self._break(Fault.BOARD_GONE, f"{self.port.name}: {self.port.problem}")
        if now - self._heard > self._safety.silence_ms / 1000:
            self._coax(now)
            return self._break(
                Fault.NO_SAMPLES, self.driver.hint or f"nothing usable on {self.port.name}"
            )
        self._note_standing_faults()
        return []

    def close(self) -> None:
        self.port.write(self.driver.farewell)
        self.port.close()

    def _receive(self, chunks: list[Chunk], now: float) -> list[Arrival]:
        info = self.info
        if info is None:
            return self._break(Fault.NO_SAMPLES, self.driver.hint)
        if self._settings.channels not in (None, info.channels) and info.rate_hz is None:
            self._coax(now)  # a shield that has restarted is back to one channel
        rate_hz = info.rate_hz or self._meter.rate_hz
        longest = self._safety.bridge_ms / 1000 * (rate_hz or 1000)
        arrivals, count = [], 0
        for samples, skipped in chunks:
            last = self._last
            if last is None or not 0 <= skipped <= longest or len(last) != samples.shape[1]:
                self._break()
                if skipped == RESTARTED:
                    self.faults[Fault.BOARD_RESTARTED] = "its sample count began again"
            elif skipped:
                bridge = np.linspace(last, samples[0], skipped + 1, endpoint=False)[1:]
                samples = np.concatenate([bridge, samples])
            self.lost += max(skipped, 0)
            if rate_hz:
                window = LOSS_WINDOW_S * rate_hz
                bridged = 0 if self._last is None else skipped
                self._loss = self._loss * max(1 - len(samples) / window, 0) + bridged / window
            arrivals.append(Arrival(samples, self._last is None or self.rate_hz is None))
            self._last, count = samples[-1], count + len(samples)
        self._meter.update(now, count)
        if not rate_hz:
            self._note_standing_faults()
            return []
        lag_s = self._lag.update(now, count / rate_hz)
        if abs(lag_s) > self._safety.silence_ms / 1000:
            return self._break(
                Fault.STALE, f"{1000 * abs(lag_s):.0f} ms out of step with the clock"
            )
        arrivals = self._decimated(arrivals, rate_hz)
        self._note_standing_faults()
        return arrivals

    def _decimated(self, arrivals: list[Arrival], rate_hz: float) -> list[Arrival]:
        decimator = self._decimator
        if self.rate_hz is None or arrivals[0].restart:
            decimator.tune(rate_hz)
        self.rate_hz = rate_hz / decimator.factor
        if decimator.factor == 1:
            return arrivals
        slower = []
        for samples, restart in arrivals:
            if restart:
                decimator.reset()
            if len(samples := decimator.push(samples)):
                slower.append(Arrival(samples, restart))
        return slower

    def _note_standing_faults(self) -> None:
        if self.rate_hz is None:
            self.faults[Fault.NO_SAMPLES] = "measuring the board's rate"
        if self._loss > MAX_LOSS:
            self.faults[Fault.LOSS] = "check the cable and the baud rate"

    def _break(self, fault: Fault | None = None, details: str = "") -> list[Arrival]:
        self._last = None
        self._lag.reset()
        self._meter.reset()
        if fault:
            self.faults[fault] = details
        return []

    def _start_over(self, now: float) -> None:
        self._openings, self._damaged_before = self.port.openings, self.damaged
        self.driver, self._meter = BOARDS[self._settings.type](self._settings), RateMeter()
        self.rate_hz, self._prompts, self._prompt_at = None, 0, now + PROMPT_S / 2
        self._break()

    def _coax(self, now: float) -> None:
        """Ask the board to start, and try its next baud rate if it has never made sense."""
        if now < self._prompt_at:
            return
        self._prompt_at, self._prompts = now + PROMPT_S, self._prompts + 1
        if self._prompts > PROMPTS_PER_BAUD and self.info is None and len(self._bauds) > 1:
            self.port.close()
            self.port.baud = self._bauds[(self._bauds.index(self.port.baud) + 1) % len(self._bauds)]
        self.port.write(self.driver.prompt())
