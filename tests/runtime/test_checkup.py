import pytest

from controller.devices.board import Board
from controller.diagnosis import checkup, host
from controller.faults import Fault
from controller.settings.rig import Realtime, Rig
from firmware_sim.scenario import Injection, Scenario
from firmware_sim.virtual import VirtualBench
from firmware_sim.workbench import Plan
from tests.support import Rehearsal, trained


@pytest.mark.parametrize(
    ("fault", "amount", "topic", "advice"),
    [
        ("wrap", None, None, None),
        ("lost-bytes", None, "loss", "cable"),
        ("burst", None, "bursts", "adds to the delay"),
        ("drift", None, "rate", "claims 2048 Hz"),
        ("lead-off", None, "ch1", "flat"),
        ("rail", None, "ch1", "rails"),
        ("hum", None, "ch4", "mains hum"),
        ("artefact", 1, "ch1", "too noisy"),
    ],
)
def test_each_problem_gets_its_remedy(fault, amount, topic, advice):
    injection = Injection(fault, for_s=99, amount=amount)
    board = Board(VirtualBench(Plan(scenario=Scenario(faults=(injection,)))).board_port, Rig())
    assert checkup.wait_for_samples(board)
    taken = checkup.capture(board, 3.5)
    findings = [
        *checkup.check_link(board, taken),
        *checkup.check_channels(taken.samples, 2048, board.info),
    ]
    remedies = {finding.topic: finding.remedy for finding in findings if finding.remedy}
    assert advice in remedies[topic] if topic else remedies == {}


def test_a_board_that_drops_out_as_a_motor_runs_is_short_of_power():
    rig, told = Rehearsal(trained()), []
    for motion in ("hand_close", "hand_open", None):
        rig.get_moving(motion) if motion else rig.play("rest", 3)
        rig.inject("unplug-board", 1.5)
        rig.play("rest", 1.4)
        told.append(rig.loop.safety.faults[Fault.BOARD_GONE])
        rig.play("rest", 1)
    assert "if they share a supply" in told[0] and "2 times" in told[1] and "power" not in told[2]


@pytest.mark.parametrize(("state", "needs_note"), [("on", True), ("off", False)])
def test_wifi_power_saving_is_checked(monkeypatch, tmp_path, state, needs_note):
    (tmp_path / "wlan0/wireless").mkdir(parents=True)
    (iw := tmp_path / "iw").write_text(f"#!/bin/sh\necho Power save: {state}\n")
    iw.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(host, "NETWORKS", tmp_path)
    _, wifi = host.check(Realtime(0, None, False), has_ports=True)
    assert "wlan0" in wifi.measured and bool(wifi.remedy) == needs_note
