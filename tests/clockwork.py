"""Real pseudo-terminals on a fake clock: waiting on a port is what moves time on."""

import itertools
import signal
from dataclasses import replace

import numpy as np
import pytest

from controller.devices.serial_port import SerialPort
from firmware_sim.scenario import Act, Scenario
from firmware_sim.terminal import PseudoTerminal
from firmware_sim.workbench import Workbench

# For a `run` in the test's own process, which must not keep a real-time priority or a core.
ORDINARY_PROCESS = "realtime: {priority: 0, cpu: null, lock_memory: no}"


class Clockwork:
    def __init__(self, monkeypatch, folder, step_s=0.002):
        self.now = 1000.0
        self._folder, self._step_s, self._devices = folder, step_s, []
        read_now = SerialPort.read

        def read(port, timeout_s):
            end = self.now + timeout_s
            while not (data := read_now(port, 0)) and self.now < end:
                self.sleep(step_s)
            return data

        monkeypatch.setattr(SerialPort, "now", staticmethod(lambda: self.now))
        monkeypatch.setattr(SerialPort, "sleep", staticmethod(self.sleep))
        monkeypatch.setattr(SerialPort, "read", read)

    def plug(self, exchange, after_s=0.0):
        """`exchange(seconds passed, bytes heard, the host's baud)` gives what the device says."""
        cable = PseudoTerminal(self._folder / f"port{len(self._devices)}")
        cable.set_plugged(not after_s)
        self._devices.append((cable, exchange, self.now + after_s))
        return cable.link

    def sleep(self, seconds):
        for _ in range(max(round(seconds / self._step_s), 1)):
            self.now += self._step_s
            for cable, exchange, plugged_at in self._devices:
                cable.set_plugged(self.now >= plugged_at)
                cable.transmit(exchange(self._step_s, cable.receive(), cable.host_baud()))

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for cable, _, _ in self._devices:
            cable.set_plugged(False)


def printing(line, rate_hz=500, baud=115200):
    """A sketch that sends `line(i)` for its ith sample. A baud rate of None suits any host."""
    clock_s, sent = 0.0, 0

    def exchange(seconds, heard, host_baud):
        nonlocal clock_s, sent
        clock_s += seconds
        first, sent = sent, int(clock_s * rate_hz)
        data = b"".join(map(line, range(first, sent)))
        return data if baud in (None, host_baud) else bytes(b * 37 % 256 | 0x88 for b in data)

    return exchange


class WiredBench(Clockwork):
    """Both simulated boards, on such terminals. It sends SIGINT at the end of a script."""

    def __init__(self, monkeypatch, folder, plan):
        super().__init__(monkeypatch, folder, step_s=0.004)
        cables = [PseudoTerminal(folder / name) for name in ("board", "motors")]
        self._devices = [(cable, None, None) for cable in cables]
        self.ports = ["--board", cables[0].link, "--motors", cables[1].link]
        self.boards = Workbench(plan, *cables)
        self.now = 0.0
        self.angles = [list(self.boards.motors.positions)]  # at the start, and after each act
        self._ends_s = list(itertools.accumulate(act.for_s for act in plan.scenario.script))

    def sleep(self, seconds):
        for _ in range(max(round(seconds / self._step_s), 1)):
            self.now += self._step_s
            self.boards.tick(self.now)
        while self._ends_s and self.now >= self._ends_s[0]:
            self.angles.append(list(self.boards.motors.positions))
            del self._ends_s[0]
            if not self._ends_s:
                signal.raise_signal(signal.SIGINT)


def run_wired(myoctl, folder, plan, script, *words, faults=()):
    """`myoctl run`, for a script of (motion, seconds). Gives its output, and a row of the joints'
    angles for the start and for the end of each act."""
    (config := folder / "wired.yaml").write_text(ORDINARY_PROCESS)
    scenario = Scenario(tuple(Act(*act) for act in script), tuple(faults))
    with (
        pytest.MonkeyPatch.context() as patch,
        WiredBench(patch, folder, replace(plan, scenario=scenario)) as bench,
    ):
        output = myoctl("run", "--config", config, *words, *bench.ports)
    return output, np.array(bench.angles)
