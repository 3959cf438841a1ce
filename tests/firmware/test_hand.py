"""The five-servo hand: its firmware, its rig and its simulated twin."""

import shutil
import signal
import struct
import subprocess
from dataclasses import replace

import numpy as np
import pytest

from bench import public
from controller.decoding.settings import load_settings
from controller.devices.drivers.native import NativeMotors
from controller.settings.documents import rig_option
from controller.training.trainer import train
from firmware_sim.adc import Adc
from firmware_sim.motor_board import FiveServoHand
from firmware_sim.replay import Replay, record
from tests.clockwork import Clockwork
from tests.firmware.conftest import BOOT_S, FIRMWARE
from tests.firmware.emulator import Chip
from tests.firmware.test_motors import drive
from tests.support import ROOT, joined, performed, simulated, started

pytestmark = pytest.mark.firmware
RIG = ROOT / "config/rigs/five-servo-hand.yaml"
FINGERS = (7, 8, 9, 10, 11)
SCRIPT = (("rest", 1.6), ("hand_close", 1.0), ("rest", 0.6), ("hand_open", 1.0))


def angles_deg(chip):
    return np.array([(chip.pin(pin).last_pulse_us - 1500) * 0.14 for pin in FINGERS])


def test_each_finger_moves_on_its_own_and_the_twin_agrees(boot):
    chip, command = boot("hand"), [100, -50, 20, -80, 60]
    twin, driver = FiveServoHand(), NativeMotors(load_settings(config=RIG))
    for step in range(21):
        told = driver.feed(twin.exchange(0.025 * step, driver.drive(command, 0.025)))
    drive(chip, command, 0.5)
    status = drive(chip, [0] * 5, 0.075)[-1]
    assert status.angles_deg == pytest.approx([45, -22.5, 9, -36, 27], abs=0.6)
    assert angles_deg(chip) == pytest.approx(status.angles_deg, abs=1.5)
    assert told.angles_deg == pytest.approx(status.angles_deg, abs=0.6) and not told.fault


@pytest.fixture
def mirrored(emulator, tmp_path):
    """With the thumb's servo the other way round. It has not run yet."""
    folder = shutil.copytree(FIRMWARE, tmp_path / "firmware", ignore=lambda *_: ["build"])
    joints = folder / "avr/joints.h"
    joints.write_text(joints.read_text().replace("7, HOBBY_SERVO", "7, MIRRORED_SERVO"))
    subprocess.run(["make", "-sC", folder, "build/hand.elf"], check=True)
    return Chip(emulator, folder / "build/hand.elf")


def test_a_mirrored_servo_turns_the_other_way(mirrored):
    mirrored.run(BOOT_S)
    drive(mirrored, [100] * 5, 0.25)
    assert angles_deg(mirrored) == pytest.approx([-21, 21, 21, 21, 21], abs=2.5)


def test_reflashing_with_a_servo_mirrored_snaps_no_finger(boot, mirrored):
    drive(chip := boot("hand"), [100] * 5, 0.6)
    drive(chip, [0] * 5, 0.3)
    mirrored.eeprom[:] = chip.eeprom
    mirrored.run(BOOT_S)
    reported = drive(mirrored, [1] * 5, 0.1)[-1].angles_deg
    assert angles_deg(mirrored) == pytest.approx(angles_deg(chip), abs=1)
    assert reported == pytest.approx([-54, 54, 54, 54, 54], abs=1)


def test_the_posture_of_other_servos_is_not_taken_for_the_hands(boot):
    drive(arm := boot("motors"), [100] * 5, 0.6)
    drive(arm, [0] * 5, 0.3)
    hand = boot("hand")
    hand.eeprom[:] = arm.eeprom
    hand.reset(power_cut=True)
    hand.run(3.5)
    assert drive(hand, [0] * 5, 0.05)[-1].angles_deg == [0] * 5


def test_the_angles_that_an_earlier_release_stored_are_taken_over(boot):
    chip = boot("hand")
    chip.run(0.1)
    chip.eeprom[:] = 0xFF
    for serial, hundredths in ((4, 1000), (5, -6000)):
        record, check = struct.pack("<5h2B", *[hundredths] * 5, 0, serial), 0x5A5A
        for bit in np.unpackbits(np.frombuffer(record, np.uint8), bitorder="little").tolist():
            check = check >> 1 ^ 0x8408 * (check & 1 ^ bit)
        chip.eeprom[14 * serial : 14 * serial + 14] = list(record + struct.pack("<H", check))
    for _ in range(2):
        chip.reset(power_cut=True)
        chip.run(0.4)
        assert drive(chip, [0] * 5, 0.05)[-1].angles_deg == [-60] * 5


def test_the_eeprom_lasts_for_two_million_grasps(boot):
    """Each ring is written in turn, so its wear is the writes of a grasp over its length."""
    chip, changes = boot("hand"), np.zeros(1024)
    for speed in (100, 0, -100, 0, 100, 0):
        for _ in range(32 if speed else 6):
            before = chip.eeprom.copy()
            drive(chip, [speed] * 5, 0.05)
            changes += (chip.eeprom != before) * (chip.now > 2.1)  # from the open hand on
    records, strides = changes[:600].reshape(40, 15).max(axis=1), changes[600:]
    wear = max(records.mean(), strides.mean())
    assert strides.sum() > 10 and 100_000 / wear >= 2_000_000


def test_a_power_cut_at_any_time_leaves_each_finger_within_a_stride(boot):
    chip, random = boot("hand"), np.random.default_rng(0)
    for _ in range(25):
        for _ in range(2):
            command = random.choice([-100, -60, 0, 60, 100], 5).tolist()
            before = drive(chip, command, random.uniform(0.05, 0.5))[-1].angles_deg
        chip.reset(power_cut=True)
        chip.run(0.03)
        assert drive(chip, [0] * 5, 0.05)[-1].angles_deg == pytest.approx(before, abs=20)


@pytest.mark.parametrize("image", ["hand", "motors"])
def test_the_hands_rig_refuses_the_arms_firmware(boot, image):
    chip, driver = boot(image), NativeMotors(load_settings(config=RIG))
    chip.write(driver.drive([0] * 5, 0))
    chip.run(0.01)
    assert ("flash-hand" in str(driver.feed(chip.read()).fault)) == (image == "motors")


def test_sim_gives_the_rig_its_twin(myoctl, tmp_path):
    with started("sim", "--ports", tmp_path, "--config", RIG) as sim:
        sim.stdout.readline()
        found = myoctl("doctor", "--motors", tmp_path / "motors", "--config", RIG).out
        unconfigured = myoctl("doctor", tmp_path / "motors").out
    assert "ok   motors" in found and "five servos" not in found
    assert f"add {rig_option('five-servo-hand')}" in unconfigured


def simulated_emg(request):
    return simulated(), performed(*SCRIPT)


def real_emg(request):
    """BioPatRec's first subject: two repetitions teach, and the third is played."""
    subject = next(public.biopatrec(request.getfixturevalue("public_data") / "biopatrec"))
    whole = replace(subject.training, segments=subject.training.segments + subject.test.segments)
    counts = record(Replay(whole, 2048, 12), Adc())
    taught = public.select(counts, lambda s: s.repetition < 3)
    later = public.select(counts, lambda s: s.repetition == 3)
    pieces = [
        joined(public.select(later, lambda s, label=label: s.label == label))[
            : round(2048 * length_s)
        ]
        for label, length_s in SCRIPT
    ]
    return taught, np.concatenate(pieces)


@pytest.mark.parametrize("emg", [simulated_emg, real_emg])
def test_emg_on_the_mcp3208_closes_and_opens_the_hand_through_run(
    boot, myoctl, monkeypatch, tmp_path, request, emg
):
    taught, played = emg(request)
    taught = public.select(taught, lambda s: s.label in dict(SCRIPT))
    no_realtime = {"realtime": {"priority": 0, "cpu": None, "lock_memory": False}}
    train(taught, load_settings().overlaid(no_realtime)).save(tmp_path / "arm.npz")
    sensor, hand = boot("mcp3208-4"), boot("hand")
    sensor.wire_mcp3208((played + 0.5) * 5 / 4096)
    ends_s, seen = np.cumsum([seconds for _, seconds in SCRIPT]).tolist(), []

    def wired(chip):
        def exchange(seconds, heard, baud):
            chip.write(heard)
            chip.run(seconds)
            if ends_s and sensor.now >= ends_s[0]:
                del ends_s[0]
                seen.append(angles_deg(hand) if hand.pin(FINGERS[0]).pulses else None)
                if not ends_s:
                    signal.raise_signal(signal.SIGINT)
            return chip.read()

        return exchange

    with Clockwork(monkeypatch, tmp_path) as bench:
        ports = ["--board", bench.plug(wired(sensor)), "--motors", bench.plug(wired(hand))]
        myoctl("run", tmp_path / "arm.npz", *ports, "--config", RIG)
    at_rest, closed, held, opened = seen
    print(f"closed {closed.round()}, held {held.round()}, opened {opened.round()}")
    assert at_rest is None and sensor.spi_violation is None
    assert (closed < -15).all() and (held <= closed + 1).all() and (opened > held + 15).all()


def test_an_inmoovs_fingers_close_with_a_longer_pulse_and_stay_within_its_range(boot):
    chip = boot("hand", "-DOPEN_US=771 -DCLOSED_US=2193")
    drive(chip, [-100, 100, 0, 0, 0], 1.0)
    drive(chip, [0] * 5, 0.075)
    pulses_us = [chip.pin(pin).last_pulse_us for pin in FINGERS[:2]]
    assert pulses_us == pytest.approx([2193, 771], abs=12)
