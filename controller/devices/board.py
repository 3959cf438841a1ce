"""An acquisition board of any type, as a stream of fresh and evenly spaced samples."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable

from controller.devices import causes
from controller.devices.catalogue import board_driver
from controller.devices.continuity import Arrival, Continuity, joined
from controller.devices.decimator import Decimator
from controller.devices.driver import RESTARTED, BoardInfo, Chunk
from controller.devices.pairing import Pairing
from controller.devices.port import Port
from controller.devices.search import Search
from controller.devices.timing import Lag, Pacer, RateMeter, Rhythm, Shortfall
from controller.faults import Fault, Faults
from controller.settings.rig import Rig

log = logging.getLogger(__name__)
MAX_LOSS = 0.25
CLOCK_ERROR = 0.001  # within which a mains notch with a Q of 30 still gives 24 dB
USUAL_RATE_HZ = 1000.0  # for judging gaps until the true rate is known


class Board:
    def __init__(self, port: Port, rig: Rig) -> None:
        self.port = port
        self._settings = rig.board
        self._silence_s = rig.safety.silence_ms / 1000
        self.driver = board_driver(rig.board.type)(rig.board)
        self.search = Search(port, self.driver)
        self._pairing = Pairing(port.name, self.driver)
        self.faults: Faults = {}
        self.stream = Continuity(rig.safety.bridge_ms / 1000)
        self.rate_hz: float | None = None  # as the board states it, or else as measured
        self._decimator = Decimator()
        self._lag = Lag()
        self._meter = RateMeter()
        self.rhythm = Rhythm()
        self._pacer = Pacer()
        self._shortfall = Shortfall(self.driver.counter_period)
        self.has_spoken = False  # at any baud rate, and whether or not that made sense
        self._remark = ""
        self._openings = self._channels = 0
        self._damaged_before = 0
        self.read_at = 0.0  # when the port was last read; 0 until it has been
        self._heard = -math.inf

    @property
    def info(self) -> BoardInfo | None:
        return self.driver.info

    @property
    def lost(self) -> int:
        return self.stream.lost

    @property
    def damaged(self) -> int:
        return self._damaged_before + self.driver.damaged

    @property
    def measured_hz(self) -> float | None:
        return self._meter.rate_hz and self._meter.rate_hz / self._decimator.factor

    @property
    def true_hz(self) -> float | None:
        """The measured rate, if two measurements agree that the stated one is a little off."""
        stated_hz, meter = self.info and self.info.rate_hz, self._meter
        if stated_hz and meter.rate_hz and meter.previous_hz and not self.driver.has_radio:
            is_sure = abs(meter.rate_hz / meter.previous_hz - 1) < CLOCK_ERROR / 2
            if is_sure and abs(meter.rate_hz / stated_hz - 1) > CLOCK_ERROR:
                return self.measured_hz
        return self.rate_hz

    def mismatch(self, channels: int, accepts: Callable[[float], bool]) -> str | None:
        """What it sends, if that is not this many channels at an accepted rate."""
        info = self.driver.info
        if info and self.rate_hz and info.channels != channels:  # till then it may change its mind
            can_choose = self.driver.prints_lines and info.channels > channels
            return f"it sends {info.channels} channels" + " (board.columns picks)" * can_choose
        if self.rate_hz and not accepts(self.rate_hz):
            return f"it samples at {self.rate_hz:.0f} Hz{self._why_unsteady()}"
        # A board that states its rate is believed until two measurements in a row say otherwise.
        for hz in (self._meter.rate_hz, self._meter.previous_hz):
            if not hz or accepts(hz / self._decimator.factor):
                return None
        return f"it samples at {self.measured_hz:.0f} Hz"

    def _why_unsteady(self) -> str:
        rate_hz = self.rhythm.rate_hz if self.driver.prints_lines else None
        cause = rate_hz and causes.full_line(self.port, rate_hz, self.rhythm)
        return f" ({cause})" if cause else ""

    def now(self) -> float:
        return self.port.now()

    def wait_for(self, count: int, deadline: float) -> list[Arrival]:
        """Sleep until `count` more samples are in, or until the deadline.

        Afterwards `faults` holds all that went wrong in that time.
        """
        rate_hz = self.measured_hz or self.rate_hz
        wake_at = self._pacer.wake_at(count / rate_hz) if rate_hz else 0.0
        arrivals: list[Arrival] = []
        faults: Faults = {}
        taken = reads = 0
        while not reads or (taken < count and self.read_at < deadline):
            now = self.port.now()
            for arrival in self.read(max(deadline - now, 0.0), min(wake_at, deadline) - now):
                arrivals.append(arrival)
                taken += len(arrival.samples)
            faults |= self.faults
            reads += 1
        if rate_hz and taken:
            self._pacer.update(
                self.read_at, taken / rate_hz, overslept=reads == 1 and taken >= count
            )
        self.faults = faults
        return joined(arrivals) if self.driver.info else []  # none from a board that has since gone

    def read(self, timeout_s: float, gather_s: float = 0.0) -> list[Arrival]:
        """Wait for samples, for at least `gather_s`. Then `faults` holds what is wrong now."""
        if gather_s > 0:
            self.port.sleep(gather_s)
        data = self.port.read(timeout_s - max(gather_s, 0.0))
        arrivals = self._take(data, self.port.now(), timeout_s)
        if self.faults:
            self.faults = causes.explained(self.faults, self.port, self.rhythm, self.read_at)
        return arrivals

    def close(self) -> None:
        self.port.write(self.driver.farewell)
        self.port.close()

    def _take(self, data: bytes, now: float, timeout_s: float) -> list[Arrival]:
        self.faults = {}
        if self.port.openings != self._openings:
            self._start_over(now)
        away_s = now - (self.read_at or now) - timeout_s
        self.read_at = now
        if away_s > self._silence_s:
            self.port.discard()
            return self._break(Fault.STALE, f"the host stalled for {1000 * away_s:.0f} ms")
        self.rhythm.hear(len(data))
        self.has_spoken |= bool(data)
        chunks = self.driver.feed(data) if data else []
        if self.driver.outbox:
            self.port.write(self.driver.outbox)
            self.driver.outbox = b""
        if chunks:
            self._heard = now
            return self._receive(chunks, now)
        if self.port.problem:
            return self._break(Fault.BOARD_GONE, f"{self.port.name}: {self.port.problem}")
        if now - self._heard > self._silence_s:
            self.search.try_again(now, self.driver)
            return self._break(
                Fault.NO_SAMPLES, self.driver.hint or f"nothing usable on {self.port.name}"
            )
        self._note_standing_faults()
        return []

    def _receive(self, chunks: list[Chunk], now: float) -> list[Arrival]:
        info = self.info
        if info is None:
            return self._break(Fault.NO_SAMPLES, self.driver.hint)
        if self._settings.channels not in (None, info.channels) and info.rate_hz is None:
            self.search.try_again(now, self.driver)  # a restarted shield is back to one channel
        if info.channels != self._channels:  # lines went by uncounted while the driver locked on
            self._channels = info.channels
            self._meter.reset()
        rate_hz = info.rate_hz or self._meter.rate_hz
        arrivals = []
        count = 0
        for chunk in chunks:
            arrivals.append(self._join(chunk, rate_hz or USUAL_RATE_HZ))
            count += len(arrivals[-1].samples)
        self._meter.update(now, count)
        self.rhythm.update(now, count)
        if self.driver.counter_period and rate_hz:
            self.stream.lost += self._shortfall.update(now, chunks, rate_hz)
        if not rate_hz or rate_hz < causes.SLOWEST_HZ:
            self.stream.cut()  # nobody gets these, so nothing can follow on from them
            self._note_standing_faults()
            return []
        if (lag_s := abs(self._lag.update(now, count / rate_hz))) > self._silence_s:
            self.stream.cut()  # but the meter goes on, as a wrong rate may be the cause
            for fault, text in causes.out_of_step(lag_s, self._lag.rate_ratio, rate_hz).items():
                self.faults[fault] = text + self._why_unsteady()
            return []
        arrivals = self._decimated(arrivals, rate_hz)
        self._note_standing_faults()
        return arrivals

    def _join(self, chunk: Chunk, rate_hz: float) -> Arrival:
        arrival = self.stream.join(chunk, rate_hz)
        if arrival.restart:
            self._lag.reset()
        if arrival.restart and chunk.skipped:
            self._meter.reset()
        if chunk.skipped == RESTARTED:
            self.faults[Fault.BOARD_RESTARTED] = "its sample count began again"
        return arrival

    def _decimated(self, arrivals: list[Arrival], rate_hz: float) -> list[Arrival]:
        if self.rate_hz is None:
            self.search.succeed()
            self._pairing.keep(self.driver)
            if self.driver.remark not in ("", self._remark):
                self._remark = self.driver.remark
                log.info("On %s, %s.", self.port.name, self._remark)
        if self.rate_hz is None or arrivals[0].restart:
            self._decimator.tune(rate_hz)
        self.rate_hz = rate_hz / self._decimator.factor
        return self._decimator.slow_down(arrivals)

    def _note_standing_faults(self) -> None:
        if self.rate_hz is None:
            self.faults[Fault.NO_SAMPLES] = "measuring the board's rate"
        if self.stream.bridged_share > MAX_LOSS:
            self.faults[Fault.LOSS] = "check the cable and the baud rate"

    def _break(self, fault: Fault, details: str) -> list[Arrival]:
        self.stream.cut()
        self._meter.reset()
        self.faults[fault] = details
        return []

    def _start_over(self, now: float) -> None:
        self._openings = self.port.openings
        self._damaged_before = self.damaged
        address = self.driver.address
        self.driver = type(self.driver)(self._settings)
        self.driver.address = address
        self._shortfall = Shortfall(self.driver.counter_period)
        self._meter = RateMeter()
        self.rate_hz = None
        self.rhythm = Rhythm()
        self.search.begin(now)
        self.stream.cut()
