"""Real pseudo-terminals on a fake clock: waiting on a port is what moves time on."""

import math
import signal

from controller.devices.serial_port import SerialPort
from firmware_sim.terminal import PseudoTerminal
from firmware_sim.workbench import Workbench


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
    """Both simulated boards, on such terminals. It sends SIGINT at the end of the script."""

    def __init__(self, monkeypatch, folder, plan):
        super().__init__(monkeypatch, folder, step_s=0.004)
        cables = [PseudoTerminal(folder / name) for name in ("board", "motors")]
        self._devices = [(cable, None, None) for cable in cables]
        self.ports = ["--board", cables[0].link, "--motors", cables[1].link]
        self.boards = Workbench(plan, *cables)
        self.now = 0.0
        self._ends_at = sum(act.for_s for act in plan.scenario.script)

    def sleep(self, seconds):
        for _ in range(max(round(seconds / self._step_s), 1)):
            self.now += self._step_s
            self.boards.tick(self.now)
        if self.now >= self._ends_at:
            self._ends_at = math.inf
            signal.raise_signal(signal.SIGINT)
