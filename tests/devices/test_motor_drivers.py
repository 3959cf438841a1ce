import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st

from controller import InputError
from controller.devices import protocol
from controller.devices.drivers import ability_hand, maestro
from controller.settings.rig import Joint, MotorSettings, Rig
from tests.support import MOTORS

HAND = {"hand": Joint()}


def hand_reply(degrees):
    counts = round(degrees * 32767 / 150)
    body = struct.pack("<B12h13x", 0xA2, *[counts, 0] * 5, -counts, 0)
    body += bytes([-sum(body) % 256])
    return b"~" + body.replace(b"}", b"}]").replace(b"~", b"}^") + b"~"


def index_target_deg(frame):
    body = frame[1:-1].replace(b"}^", b"~").replace(b"}]", b"}")
    return struct.unpack_from("<h", body, 2)[0] * 150 / 32767


@pytest.mark.parametrize("kind", MOTORS)
@given(st.lists(st.binary(max_size=80)))
def test_any_reply_is_survived_and_stays_in_range(kind, pieces):
    driver = MOTORS[kind](Rig(joints=HAND))
    for status in filter(None, map(driver.feed, pieces)):
        assert all(angle is None or abs(angle) <= 70 for angle in status.angles_deg)


def test_native_ignores_a_status_for_a_long_gone_drive():
    driver = MOTORS["myoctl"](Rig(joints=HAND))
    assert protocol.decode(driver.drive([-100], 0.03)[:-1]) == bytes.fromhex("1001009c")
    assert driver.feed(protocol.encode(struct.pack("<BHBh", 0x11, 900, 0, 0))) is None
    status = driver.feed(protocol.encode(struct.pack("<BHB2h", 0x11, 1, 3, -455, -32768)))
    assert status.angles_deg == [-45.5, None] and status.tripped and status.fault


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        (MotorSettings(), "8400702e"),
        (MotorSettings(crc=True), "8400702e2b"),
        (MotorSettings(device=12, crc=True), "aa0c0400702e22"),
    ],
)
def test_maestro_sends_1500_us_in_quarter_microseconds(settings, expected):
    driver = maestro.Maestro(Rig(motors=settings, joints=HAND))
    driver.feed(struct.pack("<2H", 6000, 0))
    assert driver.drive([1], 0.0).hex().startswith(expected)


def test_maestro_crc_check_values():
    assert [maestro.crc7(bytes.fromhex(text)) for text in ("8301", "a1")] == [0x17, 0x1B]


def test_maestro_only_asks_until_it_is_answered_and_never_leaves_its_range():
    driver, questions = maestro.Maestro(Rig(joints=HAND)), bytes.fromhex("9000a1")
    assert driver.drive([100], 0.05) == questions
    assert driver.feed(struct.pack("<2H", 7990, 1 << 5)).tripped
    assert driver.drive([100], 0.05) == bytes([0x84, 0, 8000 % 128, 8000 // 128]) + questions
    assert driver.drive([0], 0.05) == questions
    assert driver.feed(struct.pack("<2H", 0, 1 << 3)).fault == "Maestro error: CRC"


def test_ability_hand_vectors_and_stuffing():
    assert ability_hand.frame(0x7C).hex() == "7e507c347e"
    assert ability_hand.frame(0xA2).hex() == "7e50a20e7e"
    thirty = ability_hand.frame(0x12, [29.999] * 5 + [-29.999])
    assert thirty.hex() == "7e5012" + "9919" * 5 + "67e6d77e"
    assert ability_hand.frame(0x12, [0x7D7E * 150 / 32767])[3:7].hex() == "7d5e7d5d"


def test_ability_hand_starts_where_it_is_and_does_not_wind_up_on_a_blocked_finger():
    driver = ability_hand.AbilityHand(Rig(joints=HAND))
    assert driver.drive([-100], 0.05) == ability_hand.frame(0xA2)
    assert driver.feed(hand_reply(30)[:-3] + b"\x01\x02~") is None
    driver.feed(hand_reply(30))
    assert index_target_deg(driver.drive([0], 0.05)) == pytest.approx(30, abs=0.01)
    targets = [index_target_deg(driver.drive([-100], 0.05)) for _ in range(50)]
    assert 30 < targets[0] < targets[-1] == pytest.approx(40, abs=0.01)


@pytest.mark.parametrize("kind", ["maestro", "ability-hand"])
def test_two_joints_cannot_share_an_output(kind):
    with pytest.raises(InputError, match="joints: "):
        MOTORS[kind](Rig(joints={"a": Joint(outputs=(1,)), "b": Joint(outputs=(1,))}))


@pytest.mark.parametrize("level", [0, 60, 500])
def test_a_maestro_channel_that_is_an_input_is_named_and_never_driven(level):
    driver = MOTORS["maestro"](Rig())

    def exchange(command):
        for _ in range(15):
            sent = driver.drive(command, 0.03)
            status = driver.feed(struct.pack("<6H", level, *[6000] * 4, 0))
        return sent, status

    assert exchange([0, 50, 0, 0, 0])[1].fault is None
    sent, status = exchange([50, 0, 0, 0, 0])
    assert "an input on the Maestro: channel 0 (hand)" in status.fault and b"\x84" not in sent
    assert status.angles_deg[0] is None and exchange([0] * 5)[1].fault is None
