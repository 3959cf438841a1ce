"""The measurements behind `myoctl bench`."""

from __future__ import annotations

import os
import signal
import subprocess
import sys
import tempfile
import time
import urllib.request
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np

from controller.arrays import Floats
from controller.decoding.decoder import Decoder
from controller.decoding.model import Model
from controller.devices.board import Board
from controller.devices.drivers.native import NativeBoard, NativeMotors
from controller.kernels.fusion import fuse
from controller.latency.viewers import viewers
from controller.monitor.access import listen
from controller.monitor.feed import Controls, Feed
from controller.runtime.assembly import build_loop
from controller.runtime.loop import Cycle, Loop
from controller.runtime.realtime import realtime
from firmware_sim.process import Simulator
from firmware_sim.workbench import Plan

# A process that keeps one core busy for as long as its parent lives.
_SPIN = "import os\nparent = os.getppid()\nwhile os.getppid() == parent: sum(range(100_000))"
START_LIMIT_S = 120


def time_us(call: Callable[[], object], rounds: int = 25, calls: int = 100) -> float:
    """The median over rounds of the mean time of a call, with warm caches."""
    times = []
    for _ in range(rounds):
        began = time.perf_counter()
        for _ in range(calls):
            call()
        times.append((time.perf_counter() - began) / calls)
    return 1e6 * float(np.median(times))


def stage_times_us(model: Model, plan: Plan) -> dict[str, float]:
    decoder = Decoder(model)
    board = plan.make_board()
    header = model.header
    board.source.intend(header.motions[0])
    counts = board.adc.convert(board.source.millivolts(header.length + header.step))
    decoder.push(counts)
    block = counts[-header.step :]
    no_surplus = np.zeros(1, np.int64)
    filtering = decoder.framer.bind_step(decoder.as_block(block), no_surplus)
    stages = {"filter": filtering, **decoder.steps}
    times = {name: sum(map(time_us, fuse(steps))) for name, steps in stages.items() if steps}
    total = time_us(lambda: decoder.push(block))
    return times | {
        "decision and calls": max(total - sum(times.values()), 0.0),
        "Decoder.push": total,
    }


@contextmanager
def cpu_load() -> Iterator[None]:
    spinners = [subprocess.Popen([sys.executable, "-c", _SPIN]) for _ in range(os.cpu_count() or 1)]
    try:
        yield
    finally:
        for spinner in spinners:
            spinner.kill()
            spinner.wait()


def wire_latencies_ms(loop: Loop, simulator: Simulator, seconds: float) -> Floats:
    """From the board writing each frame's last sample to the motor board reading its DRIVE."""
    frame_ends: list[tuple[int, int]] = []  # the board's sample count, and the DRIVE's sequence

    def note(cycle: Cycle) -> None:
        assert isinstance(loop.board, Board)
        board = loop.board.driver
        motors = loop.motors.driver
        assert isinstance(board, NativeBoard) and isinstance(motors, NativeMotors)
        for decision in cycle.decisions:
            index = board.next_index - (loop.decoder.consumed - decision.sample)
            frame_ends.append((index, motors.sequence))

    while loop.motors.faults or not loop.frames:  # the boards restart as their ports open
        loop.step()
    loop.observers.append(note)
    simulator.take_log()
    end = time.monotonic() + seconds
    with realtime(loop.header.settings.realtime):
        loop.run(lambda: time.monotonic() > end)
    log = simulator.take_log()
    sent_at, counts = np.array(log.sent).T
    # A DRIVE that was read together with a later one arrived when that one did.
    arrived_at, sequences = np.array(log.drives)[:, :2].T
    sequences = np.unwrap(sequences, period=2**16)
    indices, wanted = np.array(frame_ends).reshape(-1, 2).T
    drives = np.searchsorted(sequences, np.unwrap(wanted, period=2**16))
    return np.asarray(1000 * (arrived_at[drives] - sent_at[np.searchsorted(counts, indices)]))


def measure_latency(model: Model, plan: Plan, seconds: float) -> Floats:
    with Simulator(plan) as simulator:
        loop = build_loop(model, simulator.board_port, simulator.motor_port)
        return wire_latencies_ms(loop, simulator, seconds)


def measure_watched_latency(
    model: Model, plan: Plan, seconds: float, stuck: int, frozen: bool
) -> Floats:
    """With the live page and a viewer, and maybe `stuck` slow and dead ones or a frozen server."""
    listener, access = listen("0", None)
    with Simulator(plan) as simulator, listener:
        loop = build_loop(model, simulator.board_port, simulator.motor_port)
        with closing(Feed(loop, listener, access, Controls())) as feed:
            urllib.request.build_opener(urllib.request.ProxyHandler({})).open(access.link).close()
            loop.observers.append(feed)
            with viewers(listener.getsockname()[1], stuck):
                if frozen and feed.page.process.pid:
                    os.kill(feed.page.process.pid, signal.SIGSTOP)
                return wire_latencies_ms(loop, simulator, seconds)


def process_usage(pid: int) -> tuple[float, float]:
    """CPU seconds so far, and resident megabytes, from Linux's /proc."""
    tasks = Path(f"/proc/{pid}/task").glob("*/schedstat")
    cpu_s = sum(int(task.read_text().split()[0]) for task in tasks) / 1e9
    pages = int(Path(f"/proc/{pid}/statm").read_text().split()[1])
    return cpu_s, pages * os.sysconf("SC_PAGE_SIZE") / 1e6


def _watch_usage(pid: int, seconds: float) -> tuple[float, float]:
    """Per cent of a core over this time, and resident megabytes at its end."""
    before_s = process_usage(pid)[0]
    time.sleep(seconds)
    after_s, resident_mb = process_usage(pid)
    return 100 * (after_s - before_s) / seconds, resident_mb


def footprint(model: Model, plan: Plan, seconds: float) -> dict[str, float]:
    """Start-up time, CPU and memory of a real `myoctl run`, with its kernels already cached."""
    with tempfile.TemporaryDirectory() as folder, Simulator(plan) as simulator:
        model.save(path := Path(folder, "model.npz"))
        ports = ["--board", simulator.board_port, "--motors", simulator.motor_port]
        simulator.take_log()
        began = time.monotonic()
        command = [sys.executable, "-m", "controller", "run", str(path), *ports]
        own_state = os.environ | {"STATE_DIRECTORY": folder}  # not the user's Stop and black box
        quiet = subprocess.DEVNULL
        with subprocess.Popen(command, stdout=quiet, stderr=quiet, env=own_state) as run:
            try:
                while not (first_drive := simulator.take_log().first_heard):
                    if run.poll() is not None or time.monotonic() > began + START_LIMIT_S:
                        raise OSError(
                            "`myoctl run` did not start; try it by hand against `myoctl sim`"
                        )
                    time.sleep(0.1)
                time.sleep(2)  # for the boards to boot, and the arm to be armed
                cpu_percent, resident_mb = _watch_usage(run.pid, seconds)
            finally:
                run.terminate()
        floor = [sys.executable, "-m", "controller.latency.floor", *ports[1::2]]
        with subprocess.Popen([*floor, str(model.header.step_s)], stdout=subprocess.PIPE) as least:
            try:
                assert least.stdout
                least.stdout.readline()
                floor_percent = _watch_usage(least.pid, seconds)[0]
            finally:
                least.terminate()
    return {
        "first_drive_s": first_drive - began,
        "cpu_percent": cpu_percent,
        "floor_percent": floor_percent,
        "cpu_ratio": cpu_percent / floor_percent,
        "resident_mb": resident_mb,
    }
