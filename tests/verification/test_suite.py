"""The shipped safety suite: it passes, and each scenario fails when its rule is broken."""

from collections import deque
from pathlib import Path

import pytest

from controller.control.drive import JointLimiter
from controller.devices.board import Board
from controller.devices.continuity import Continuity
from controller.quality.verdict import Verdict
from controller.runtime.button import Button
from controller.runtime.loop import Loop
from controller.runtime.mode import Event
from controller.runtime.safety import Safety
from controller.verification import player
from controller.verification.results import Result
from controller.verification.scenarios import ScenarioFile, find_scenarios
from firmware_sim.motor_board import MotorBoard
from firmware_sim.virtual import VirtualPort
from tests.support import reconfigured, trained, unguarded

SUITE = {path.stem: path for path in find_scenarios([Path("safety")])}


def failures(name, model):
    file = ScenarioFile(SUITE[name])
    file.check(model.header)
    drives = player.play(model, player.plan_for(model, file.test, None, 0), file.test.length_s)
    cases = Result(name, file, model.header.settings, drives, None).cases
    return [case.expectation.subject for case in cases if case.failure]


def wrap(patch, cls, name, changed):
    """`changed` gets the real method before its arguments."""
    real = getattr(cls, name)
    patch.setattr(cls, name, lambda *arguments: changed(real, *arguments))


def faults_come_late(patch):
    waiting = deque([{}] * 6)  # DRIVEs, which is 190 ms

    def report(real, safety, faults):
        waiting.append(faults)
        real(safety, waiting.popleft())

    wrap(patch, Safety, "report", report)


def nothing_is_stale(patch):
    def start(real, board, *arguments):
        real(board, *arguments)
        board._silence_s = 9.0

    wrap(patch, Board, "__init__", start)


def ports_stay_shut(patch):
    wrap(
        patch,
        VirtualPort,
        "set_plugged",
        lambda real, port, plugged: real(port, plugged and port.problem is None),
    )


def no_watch_while_armed(patch):
    def judge(real, loop, *arguments):
        faults = real(loop, *arguments)
        if loop.safety.state == "armed":
            loop.quality.verdict = Verdict((), {})
            return {}
        return faults

    wrap(patch, Loop, "_judge", judge)


def stop_ends_with_the_press(patch):
    patch.setattr(
        Button, "watch", lambda _, now, down, locked: Event["STOP" if down else "RELEASE"]
    )


def effort_disarms(patch):
    def check(real, loop, *arguments):
        real(loop, *arguments)
        if loop.decision and loop.decision.speed > 0.9:
            loop.safety.disarm()

    wrap(patch, Loop, "_check", check)


def setting(name, value):
    return lambda patch: patch.setattr(name, value)


def changing(cls, name, changed):
    return lambda patch: wrap(patch, cls, name, changed)


STILL, CLOSES = "motors still", "motors hand_close"
# Each scenario, a break of its rule, and the expectation that must catch it.
BREAKS = {
    "02-heartbeat": (setting("controller.runtime.loop.HEARTBEAT_S", 0.055), "a DRIVE every 50 ms"),
    "03-host-hangs": (
        lambda patch: patch.setattr(MotorBoard, "TIMEOUT_S", 0.21),
        "each joint moves 16.7° at most",
    ),
    "04-rest-first": (changing(Safety, "__init__", lambda real, s, _: real(s, 0.2)), STILL),
    "05-flat-channel": (faults_come_late, "fault channel flat"),
    "05-frozen-signal": (faults_come_late, "fault signal frozen"),
    "05-motor-fault": (faults_come_late, STILL),
    "05-no-samples": (faults_come_late, STILL),
    "05-no-status": (setting("controller.devices.motors.STATUS_TIMEOUT_S", 0.42), STILL),
    "05-railed-channel": (faults_come_late, "fault channel railed"),
    "06-damaged-packets": (changing(Continuity, "__init__", lambda real, c, _: real(c, 0)), CLOSES),
    "07-stale-samples": (nothing_is_stale, STILL),
    "08-board-unplugged": (ports_stay_shut, CLOSES),
    "08-motors-unplugged": (ports_stay_shut, CLOSES),
    "10-joints-hold": (
        lambda _: reconfigured(trained(), output={"on_rest": "return"}),
        "each joint moves 1° at most",
    ),
    "11-range": (
        changing(JointLimiter, "_top_speed", lambda real, j, way, _, by: real(j, way, None, by)),
        STILL,
    ),
    "12-watched-while-armed": (no_watch_while_armed, "state fault"),
    "13-stop-holds": (stop_ends_with_the_press, STILL),
    "14-bumps-release-nothing": (
        setting("controller.runtime.button.SHORT_S", (0.0, 0.7)),
        "fault Stop button",
    ),
    "18-healthy-wearer": (effort_disarms, "state armed"),
    "19-muscles-change-nothing": (
        lambda patch: patch.setattr(Loop, "_keep_joint", lambda *_: None) or trained("two-site"),
        CLOSES,
    ),
    "21-grip-guard": (lambda _: unguarded(trained()), STILL),
}


@pytest.mark.parametrize("name", SUITE)
def test_a_scenario_passes_and_then_fails_when_its_rule_is_broken(name, monkeypatch):
    assert failures(name, trained("two-site" if name.startswith("19") else "parcor-knn")) == []
    break_rule, catcher = BREAKS[name]
    assert catcher in failures(name, break_rule(monkeypatch) or trained())
