"""A simulated wearer steers the simulated arm by eye, through `myoctl run` and both serial links.

Only where the joints end up is judged. Timing is tested elsewhere, on a fake clock.
"""

import math
import re
import time

import numpy as np
import pytest
import yaml

from controller.fitting.cue import TOLERANCE_DEG, Cue
from controller.fitting.targets import TargetSettings
from controller.labels import JOINT_MOTIONS
from firmware_sim.wearer import Wearer
from tests.support import eventually, ports, started

pytestmark = pytest.mark.hil

# Hand, wrist and forearm each go both ways, and must hold while another moves.
POSTURES_DEG = [(30, 0, 0), (30, -25, 0), (30, -25, 25), (0, -25, 25), (0, 0, 0)]
TIMEOUT_S = 60  # for each posture; it only ends a test that has failed
MAX_SPEED = 0.25  # so slow that a busy host's delays cost a few degrees, and not the target
GLANCE_S = 0.02
# Stated here, and not asked of the controller, whose mistakes the wearer must not share.
DIRECTIONS = {
    "hand_open": (1, 0, 0, 0, 0),
    "hand_close": (-1, 0, 0, 0, 0),
    "wrist_flexion": (0, 1, 0, 0, 0),
    "wrist_extension": (0, -1, 0, 0, 0),
    "pronation": (0, 0, 1, 0, 0),
    "supination": (0, 0, -1, 0, 0),
}


def is_armed(log):
    """By the newest state in the log of `run`."""
    states = re.findall(r"not armed|\barmed|waiting for rest|holding still", log.read_text())
    return states[-1:] == ["armed"]


def reach(wearer, simulator, log, target_deg):
    """Steer until the motor board's own angles have dwelt on the target, or fail."""
    deadline, arrived = time.monotonic() + TIMEOUT_S, math.inf
    while (now := time.monotonic()) < deadline:
        angles_deg = simulator.motors().positions
        on_target = np.allclose(angles_deg, target_deg, rtol=0, atol=TOLERANCE_DEG)
        arrived = min(arrived, now) if on_target else math.inf
        if now - arrived >= TargetSettings.dwell_s:
            return
        # A busy host may stall, which disarms the arm until the wearer has rested.
        cue = Cue("Reach", target_deg=target_deg) if is_armed(log) else Cue("Relax")
        wearer.see(now, cue, angles_deg)
        time.sleep(GLANCE_S)
    pytest.fail(f"no dwell at {target_deg}: at {np.round(angles_deg)}\n{log.read_text()}")


def test_the_wearer_reaches_each_posture_and_stays_there(simulator, model_file, tmp_path):
    config, log = tmp_path / "slow.yaml", tmp_path / "run.log"
    joints = {name: {"max_speed": MAX_SPEED} for name in JOINT_MOTIONS}
    config.write_text(yaml.safe_dump({"joints": joints}, sort_keys=False))
    wearer = Wearer(simulator.intend, DIRECTIONS)
    with (
        log.open("w") as stderr,
        started("run", model_file, *ports(simulator), "--config", config, stderr=stderr),
    ):
        assert eventually(lambda: is_armed(log)), log.read_text()
        for posture_deg in POSTURES_DEG:
            reach(wearer, simulator, log, (*posture_deg, 0, 0))
