"""Helpers that several test files share."""

import functools
import os
import subprocess
import sys
import time
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from controller.decoding.decoder import Decoder
from controller.decoding.settings import load_settings
from controller.decoding.stage import Learned
from controller.devices import catalogue
from controller.devices.board import Board
from controller.devices.motors import Motors
from controller.observers.journal import Journal
from controller.recordings.reader import Reader, ReadOptions
from controller.runtime.loop import Loop
from controller.training.evaluation import metrics, play
from controller.training.trainer import train
from firmware_sim.adc import Adc
from firmware_sim.arm import MuscleArm, make_arm
from firmware_sim.replay import record
from firmware_sim.scenario import Injection
from firmware_sim.virtual import VirtualBench
from firmware_sim.workbench import Plan, train_for

ROOT = Path(__file__).parent.parent
BOARDS, MOTORS = catalogue.boards(), catalogue.motors()
MYOCTL = [sys.executable, "-m", "controller"]
BRIEFLY = ["--repetitions", 2, "--hold", 2]  # the shortest calibration


def missing_tool(reason):
    """Skip on a developer's machine; CI installs everything, so there it is a failure."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def wire_vectors():
    lines = (ROOT / "firmware" / "wire_vectors.txt").read_text().splitlines()
    pairs = (line.split("#")[0].split("|") for line in lines if line and not line.startswith("#"))
    return [(bytes.fromhex(payload), bytes.fromhex(packet)) for payload, packet in pairs]


@functools.cache
def simulated(seed=1, channels=4, repetitions=3):
    return record(make_arm(channels, seed=seed), Adc(), repetitions, hold_s=1.5)


def performed(*script, channels=4, rate_hz=2048, seed=5):
    """Counts for a script of (motion, seconds), or (motion, seconds, effort)."""
    arm, pieces = make_arm(channels, rate_hz, seed), []
    for motion, seconds, *effort in script:
        arm.intend(motion, *effort)
        pieces.append(arm.millivolts(round(seconds * rate_hz)))
    return Adc().convert(np.concatenate(pieces))


@functools.cache
def trained(preset="parcor-knn", channels=4):
    return train(simulated(channels=channels), load_settings(preset))


@functools.cache
def ring_model(preset="parcor-knn"):
    return train(simulated(channels=8), load_settings(preset, {"electrodes": {"layout": "ring"}}))


@functools.cache
def trained_for(board_type, motors_type="myoctl"):
    types = {"board": {"type": board_type, "channels": 4}, "motors": {"type": motors_type}}
    settings = load_settings().overlaid(types)
    return train_for(Plan.like(settings), settings)


def extract(stage, frame, **learned):
    """One frame through a feature stage's compiled step."""
    out = np.zeros(len(stage.terms(*frame.shape)))
    stage.bind(Learned(learned), np.ascontiguousarray(frame), out)()
    return out


def reconfigured(model, **sections):
    settings = model.header.settings.overlaid(sections)
    return replace(model, header=replace(model.header, settings=settings))


def unguarded(model):
    """For a test of some other rule, on a hand that opens at once."""
    return reconfigured(model, safety={"grip_guard_ms": 0})


def roomy(model):
    """With ranges that the simulated joints cannot reach, so that no limit ends a command."""
    wide = {"min_deg": -360, "max_deg": 360}
    return reconfigured(model, joints=dict.fromkeys(model.header.settings.joints, wide))


def accuracy(model, recording):
    return metrics(play(Decoder(model), recording.blocks()))["accuracy"]


def altered(recording, change):
    segments = [replace(s, samples=change(s.samples)) for s in recording.segments]
    return replace(recording, segments=segments)


def read(path, **options):
    return Reader([path], ReadOptions(**options)).load()


def joined(recording):
    return np.concatenate([segment.samples for segment in recording.segments])


@contextmanager
def started(*arguments, **options):
    """A command in its own process, which is killed when the block ends."""
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*MYOCTL, *map(str, arguments)], **streams | options) as process:
        try:
            yield process
        finally:
            process.kill()


def eventually(condition, seconds=90):
    """Waits for a true result. The limit only ends a hung test; None if it is reached."""
    end = time.monotonic() + seconds
    while not (result := condition()) and time.monotonic() < end:
        time.sleep(0.02)
    return result


def ports(simulator):
    return ["--board", simulator.board_port, "--motors", simulator.motor_port]


def reaches_motors(simulator, motion, seconds=90):
    """Whether a wearer who rests and contracts in turn moves the motors, between real processes.

    It tests the wiring alone, as a stall of the host rightly disarms the arm until the next rest.
    How soon and how surely the arm follows is tested on the samples' clock.
    """

    def rest_and_contract():
        simulator.intend("rest")
        time.sleep(1.0)
        before = simulator.motors().positions
        simulator.intend(motion)
        return eventually(
            lambda: not np.allclose(simulator.motors().positions, before, atol=2), 0.8
        )

    return eventually(rest_and_contract, seconds)


class WorkerInProcess:
    """Saves the seconds that a real one takes to start."""

    def call(self, job, *args):
        return job(*args)

    def close(self):
        pass


class Rehearsal:
    """The real loop against the simulated boards, on a fake clock."""

    def __init__(self, model, **plan):
        rig = model.header.settings
        self.bench = VirtualBench(Plan.like(rig, **plan))
        board, motors = Board(self.bench.board_port, rig), Motors(self.bench.motor_port, rig)
        self.loop, self.cycles = Loop(Decoder(model), board, motors), []
        self.loop.observers += [self.cycles.append, Journal(self.loop)]

    def play(self, motion, seconds, effort=1.0):
        """Returns (seconds since this call, command) for each DRIVE. None keeps the motion."""
        if motion:
            self.bench.intend(motion, effort)
        began, first = self.bench.now, len(self.cycles)
        observers = list(self.loop.observers)
        while self.bench.now < began + seconds:
            self.loop.step()
        assert self.loop.observers == observers  # the loop drops one that fails
        return [(cycle.now - began, cycle.command) for cycle in self.cycles[first:]]

    def inject(self, fault, seconds=1.0, **details):
        self.bench.inject(Injection(fault, for_s=seconds, **details))

    def get_moving(self, motion="wrist_flexion"):
        self.play("rest", 1.8)
        assert moving(self.play(motion, 0.6)[-3:])  # the watch for noise may doubt a frame
        return self


def moving(drives, after_s=0.0):
    """The share of these commands that move a joint."""
    return np.mean([any(command) for when, command in drives if when >= after_s])


def stop_time_s(drives):
    last_moving = max((when for when, command in drives if any(command)), default=-1)
    return min(when for when, _ in drives if when > last_moving)


def turn_the_simulated_electrodes(monkeypatch, degrees=30):
    """On every arm from now on, as on a second morning."""
    start = MuscleArm.__init__

    def start_turned(arm, *arguments):
        start(arm, *arguments)
        arm.turn(degrees)

    monkeypatch.setattr(MuscleArm, "__init__", start_turned)
