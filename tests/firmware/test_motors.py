import struct

import numpy as np
import pytest

from controller.decoding.decoder import Decoder
from controller.decoding.settings import load_settings
from controller.devices import protocol
from controller.devices.board import Board
from controller.devices.drivers.native import NativeMotors
from controller.devices.motors import Motors
from controller.runtime.loop import Loop
from controller.settings.rig import Rig
from controller.training.trainer import train
from firmware_sim.adc import Adc
from firmware_sim.arm import MuscleArm
from firmware_sim.replay import record
from tests.firmware.emulator import ChipPort

pytestmark = pytest.mark.firmware
HAND, WRIST, PWM, FORWARD, REVERSE, FAULT, FORWARD_LIMIT = 9, 10, 6, 7, 8, 12, 16
OUTPUTS = (2, 4, 5, 6, 7, 8, 9, 10, 11)
BRIDGE_PINS, BUTTON, SIGNAL = OUTPUTS[:6], 3, 13
TIMSK2 = 0x70


def drive(chip, command, seconds, spoil=bytes):
    """Send DRIVE every 25 ms. Returns each STATUS, or None where there was none."""
    driver, replies = NativeMotors(Rig()), []
    chip.run(0.002)
    for _ in range(round(seconds / 0.025)):
        chip.write(spoil(driver.drive(command, 0.025)))
        chip.run(0.025)
        replies.append(driver.feed(chip.read()))
    return replies


def duties(chip, seconds, pins=OUTPUTS):
    before = [chip.pin(pin).high_s for pin in pins]
    chip.run(seconds)
    return [
        (chip.pin(pin).high_s - high_s) / seconds for pin, high_s in zip(pins, before, strict=True)
    ]


def test_it_boots_stopped_and_silent(boot):
    chip = boot("motors")
    assert not any(duties(chip, 0.3))
    assert chip.read() == b""
    first, second = drive(chip, [0] * 5, 0.05)
    assert (first.tripped, second.tripped) == (True, False)
    assert second.angles_deg == [0, 0, 0, None, None]
    assert not any(duties(chip, 0.05))


@pytest.mark.parametrize("speed", [25, 60, -60, -95])
def test_a_bridge_follows_speed_and_direction(boot, speed):
    chip = boot("motors")
    drive(chip, [0, 0, 0, 0, speed], 0.05)
    expected = [abs(speed) / 100, int(speed > 0), int(speed < 0)]
    assert duties(chip, 0.05, (PWM, FORWARD, REVERSE)) == pytest.approx(expected, abs=0.02)


def test_a_servo_moves_at_its_speed_holds_at_zero_and_stays_in_range(boot):
    chip = boot("motors")
    drive(chip, [50, -100, 0, 0, 0], 1.0)
    status = drive(chip, [0] * 5, 0.2)[-1]
    assert status.angles_deg[:3] == pytest.approx([45, -70, 0], abs=0.5)
    assert chip.pin(HAND).last_pulse_us == pytest.approx(1500 + 500 * 45 / 70, abs=10)
    assert chip.pin(WRIST).last_pulse_us == pytest.approx(1000, abs=10)
    assert chip.pin(HAND).pulses == pytest.approx(1.2 * 50, abs=2)


def flip_a_bit(packet):
    return packet[:4] + bytes([packet[4] ^ 0x40]) + packet[5:]


def out_of_range(packet):
    return protocol.encode(struct.pack("<BH5b", protocol.DRIVE, 1, 0, 0, 0, 0, 101))


def unknown_type(packet):
    return protocol.encode(b"\x42" + protocol.decode(packet[:-1])[1:])


def junk(packet):
    return np.random.default_rng(0).bytes(1000)


@pytest.mark.parametrize("spoil", [lambda _: b"", flip_a_bit, out_of_range, unknown_type, junk])
def test_every_joint_stops_150_ms_after_the_last_valid_drive(boot, spoil):
    chip, command = boot("motors"), [30, 30, 30, 80, -80]
    drive(chip, command, 0.1)  # which ends 25 ms after its last packet
    assert drive(chip, command, 0.1, spoil) == [None] * 4
    assert duties(chip, 0.02, [REVERSE]) == pytest.approx([1], abs=0.001)
    chip.run(0.006)  # the timeout, and the end of any pulse under way
    held_us = chip.pin(HAND).last_pulse_us
    assert not any(duties(chip, 0.1, BRIDGE_PINS))
    assert chip.pin(HAND).last_pulse_us == pytest.approx(held_us, abs=4)
    chip.write(b"\0")
    assert drive(chip, command, 0.05)[0].tripped


def test_servos_hold_without_the_link(boot):
    chip = boot("motors")
    drive(chip, [50, 0, 0, 0, 50], 0.1)
    chip.run(0.2)
    held_us = chip.pin(HAND).last_pulse_us
    assert duties(chip, 0.2, (HAND, PWM)) == pytest.approx([held_us / 20_000, 0], abs=0.002)


@pytest.mark.parametrize(
    ("flags", "after_s"), [("-DSERVOS_HOLD_WITHOUT_LINK=0", 0.2), ("-DSERVOS_RELAX_AFTER_S=1", 1.2)]
)
def test_servos_can_be_built_to_relax_and_take_hold_again_with_the_link(boot, flags, after_s):
    chip = boot("motors", flags)
    drive(chip, [50, 0, 0, 0, 0], 0.2)
    chip.run(after_s - 0.15)
    assert any(duties(chip, 0.05, [HAND]))
    chip.run(0.1)
    held_us = chip.pin(HAND).last_pulse_us
    assert not any(duties(chip, 0.1))
    drive(chip, [0] * 5, 0.05)
    assert duties(chip, 0.1, [HAND]) == pytest.approx([held_us / 20_000], abs=0.002)


@pytest.mark.parametrize("power_cut", [False, True])
def test_no_joint_jumps_after_a_restart(boot, power_cut):
    chip = boot("motors")
    for speed in (100, 40):  # so that the EEPROM has an older posture too
        drive(chip, [speed, 0, 0, 0, 0], 0.4)
        before = drive(chip, [0] * 5, 1.2 if power_cut else 0.1)[-1].angles_deg
    held_us = chip.pin(HAND).last_pulse_us
    chip.reset(power_cut)
    chip.run(0.05)
    assert any(duties(chip, 0.1, [HAND])) != power_cut and not any(duties(chip, 0.05, [WRIST]))
    assert drive(chip, [0] * 5, 0.05)[-1].angles_deg == before and before[0] > 45
    pulses = chip.pin(HAND).pulses
    assert not drive(chip, [1, 0, 0, 0, 0], 0.1)[-1].fault
    assert chip.pin(HAND).pulses >= pulses + 4  # or the pulse below is one from before the restart
    assert chip.pin(HAND).last_pulse_us == pytest.approx(held_us, abs=8)


@pytest.mark.parametrize(
    ("then", "seconds", "jump_deg"),
    [([0, 20, 0, 0, 0], 0.3, 1), ([0] * 5, 0.2, 1), ([-100, 0, 0, 0, 0], 0.1, 20)],
    ids=["the wrist is nudged", "just after it stops", "as it moves"],
)
def test_a_power_cut_does_not_throw_a_closed_hand_open(boot, then, seconds, jump_deg):
    chip = boot("motors")
    drive(chip, [-100, 0, 0, 0, 0], 0.6)
    drive(chip, then, seconds)
    held_us, pulses = chip.pin(HAND)[1:]
    chip.reset(power_cut=True)
    chip.run(0.05)
    drive(chip, [-1, 0, 0, 0, 0], 0.1)
    assert held_us < 1150 and chip.pin(HAND).pulses >= pulses + 4
    assert chip.pin(HAND).last_pulse_us == pytest.approx(held_us, abs=jump_deg * 1000 / 140)


def test_the_button_is_reported_once_it_has_stopped_bouncing(boot):
    chip = boot("motors")
    assert not drive(chip, [0] * 5, 0.1)[-1].button
    chip.hold(BUTTON, 0)
    assert [status.button for status in drive(chip, [0] * 5, 0.075)] == [False, True, True]
    chip.hold(BUTTON, 1)
    assert [status.button for status in drive(chip, [0] * 5, 0.075)] == [True, False, False]


def test_a_press_between_two_commands_is_counted(boot):
    chip, counts = boot("motors"), []
    for _ in range(9):
        counts.append(drive(chip, [0] * 5, 0.05)[-1].presses)
        for level in (0, 1):
            chip.hold(BUTTON, level)
            chip.run(0.05)
    assert counts == [0, 1, 2, 3, 4, 5, 6, 7, 1]


def test_the_signal_pin_pulses_once_more_than_the_number_of_each_new_selection(boot):
    chip, counts = boot("motors"), []
    for selected in (0, 1, 1, 0, 200):
        before = chip.pin(SIGNAL).pulses
        chip.write(NativeMotors(Rig()).announce(selected))
        chip.run(1.3)
        counts.append(chip.pin(SIGNAL).pulses - before)
    assert counts == [0, 2, 0, 1, 6] and not any(duties(chip, 0.1, [SIGNAL, *OUTPUTS]))
    assert chip.pin(SIGNAL).last_pulse_us == pytest.approx(100_000, rel=0.02) and not chip.read()


def test_a_limit_switch_stops_only_its_own_direction(boot):
    chip = boot("motors")
    chip.run(0.002)
    chip.hold(FORWARD_LIMIT, 0)
    drive(chip, [0, 0, 0, 0, 50], 0.05)
    assert not any(duties(chip, 0.02))
    drive(chip, [0, 0, 0, 0, -50], 0.05)
    assert duties(chip, 0.02, [REVERSE]) == pytest.approx([1], abs=0.001)


def test_the_fault_pin_stops_everything_and_is_reported(boot):
    chip = boot("motors")
    drive(chip, [50, 0, 0, 0, 50], 0.1)
    chip.hold(FAULT, 0)
    first, *_, last = drive(chip, [50, 0, 0, 0, 50], 0.2)
    assert last.fault and last.angles_deg == first.angles_deg
    assert not any(duties(chip, 0.02, (PWM, FORWARD)))


def test_the_chips_watchdog_stops_the_motors_if_its_clock_dies(boot):
    chip = boot("motors")
    drive(chip, [0, 0, 0, 0, 50], 0.1)
    chip.memory[TIMSK2] = 0  # now the link timeout can never run out
    chip.run(0.1)
    assert not any(duties(chip, 0.1))
    assert drive(chip, [0] * 5, 0.05)[0].tripped


def test_the_whole_chain_from_adc_pin_to_motor_pin(boot):
    adc, teacher, arm = Adc(bits=10), MuscleArm(seed=1), MuscleArm(seed=2)
    teacher.motions = ("hand_open", "elbow_flexion", "elbow_extension")
    model = train(record(teacher, adc), load_settings())
    script, pieces = (
        [("rest", 1.2), ("elbow_extension", 0.8), ("rest", 0.6), ("hand_open", 0.8)],
        [],
    )
    for motion, seconds in script:
        arm.intend(motion)
        pieces.append(adc.convert(arm.millivolts(round(2048 * seconds))))
    sensor, motor = boot("acquisition-4"), boot("motors")
    sensor.play(np.concatenate(pieces))  # after which the voltages stand still, as with a lead off
    rig = model.header.settings
    loop = Loop(Decoder(model), Board(ChipPort(sensor, motor), rig), Motors(ChipPort(motor), rig))

    def active_pins(start_s, end_s):
        while sensor.now < start_s:
            loop.step()
        before = {pin: motor.pin(pin).high_s for pin in OUTPUTS}
        while sensor.now < end_s:
            loop.step()
        return {pin for pin in OUTPUTS if motor.pin(pin).high_s > before[pin]}

    assert active_pins(0.0, 1.2) == set()
    assert active_pins(1.6, 2.0) == {PWM, REVERSE}
    assert active_pins(2.4, 2.6) == set()
    assert active_pins(3.0, 3.4) == {HAND}
    active_pins(3.4, 3.6)
    held_us = motor.pin(HAND).last_pulse_us
    active_pins(3.6, 3.9)
    assert held_us > 1600 and motor.pin(HAND).last_pulse_us == pytest.approx(held_us, abs=8)
    assert "flat" in str(loop.safety.faults) and loop.board.lost == 0
