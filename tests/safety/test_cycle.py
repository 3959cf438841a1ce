"""The loop between scripted parts."""

import math
from unittest.mock import Mock

import numpy as np
import pytest

from controller.control.mapping import Source
from controller.decision import Decision
from controller.decoding.decoder import Decoder
from controller.devices.continuity import Arrival
from controller.errors import InputError
from controller.faults import Fault
from controller.quality.verdict import Verdict
from controller.runtime.loop import Cycle, Loop
from controller.runtime.mode import Event, Mode, ModeMachine
from controller.runtime.safety import State
from controller.settings.preferences import Preferences
from tests.support import reconfigured, trained, unguarded

REST, OPEN = Decision(0, "rest", "rest", 0.0), Decision(0, "hand_open", "hand_open", 0.5)
STILL, OPENING = [0] * 5, [50, 0, 0, 0, 0]
SAMPLES = np.zeros((64, 4))


@pytest.fixture
def loop():
    board = Mock(faults={}, **{"mismatch.return_value": None, "now.return_value": 0.0})
    motors = Mock(faults={}, known_angles_deg=[0] * 5, angles_deg=[0] * 5, button=False)
    model = unguarded(reconfigured(trained(), speed={"ramp_ms": 0}))
    loop = Loop(decoder := Decoder(model), board, motors)
    assert loop.decoder is decoder
    assert loop.decision is None and loop.quality.verdict.channels == ("ok",) * 4
    board.stream.cut.assert_called_once()
    board.stream.cut.reset_mock()
    loop.decoder = Mock(reason="", due=64, joint=0)
    loop.decoder.record = lambda decision: Mock(decision=decision, reason=loop.decoder.reason)
    loop.quality = Mock(verdict=Verdict((), {}))
    loop.quality.judge.side_effect = lambda *_: loop.quality.verdict
    return loop


def find(loop, **found):
    loop.quality.verdict = Verdict((), {})._replace(**found)


def step(loop, now, *pushes, restart=False, delay_s=0.0, samples=SAMPLES):
    """An arrival for each of `pushes`, which is what the decoder makes of it. Gives the DRIVE."""
    loop.board.wait_for.return_value = [Arrival(samples, restart) for _ in pushes]
    loop.board.read_at, loop.board.now.return_value = now, now + delay_s
    loop.decoder.push.side_effect = pushes
    loop.step()
    loop.motors.poll.assert_called_with(now)
    assert loop.motors.send.call_args.args[1] == now
    return loop.motors.send.call_args.args[0]


@pytest.fixture
def armed(loop):
    assert step(loop, 1, [REST]) == step(loop, 1.5, [REST]) == STILL
    assert step(loop, 1.5, [OPEN]) == OPENING
    return loop


def test_a_step_passes_the_samples_on_and_reports_them(armed):
    armed.observers.append(observer := Mock())
    assert step(armed, 2, [REST], [], [REST, OPEN, OPEN._replace(speed=0.2)], delay_s=0.01)[0] == 20
    armed.board.wait_for.assert_called_with(64, 1.535)
    armed.board.mismatch.assert_called_with(4, armed.header.accepts_rate)
    armed.decoder.push.assert_called_with(SAMPLES)
    cycle = observer.call_args.args[0]
    armed.quality.judge.assert_called_with(SAMPLES, armed.board.info, cycle.frame)
    assert armed.quality.judge.call_args_list[-2].args[2] is None
    arrivals, sent = armed.board.wait_for.return_value, [20, 0, 0, 0, 0]
    verdict = armed.quality.verdict
    assert cycle == Cycle(2, arrivals, cycle.decisions, sent, "", cycle.frame, verdict)
    assert cycle.frame.decision is cycle.decisions[-1] and cycle.quality is verdict
    assert not (armed.decoder.disregard.called or armed.decoder.forget_placement.called)
    assert len(cycle.decisions) == 4 and step(armed, 2.03)[0] == 20


def test_the_first_drive_is_due_at_once(loop):
    step(loop, 7)
    loop.board.wait_for.assert_called_with(64, 7)
    assert loop.deadline_misses == 0


@pytest.mark.parametrize("part", ["board", "quality", "motors"])
def test_any_parts_fault_stops_the_arm(armed, part):
    (armed.quality.verdict if part == "quality" else getattr(armed, part)).faults[Fault.FLAT] = (
        "why"
    )
    assert step(armed, 2) == STILL and armed.safety.faults == {Fault.FLAT: "why"}


def test_a_fault_that_ends_within_a_step_still_counts(armed):
    armed.quality.judge.side_effect = [Verdict((), {Fault.FLAT: ""}), Verdict((), {})]
    armed.board.faults = {Fault.LOSS: ""}
    assert step(armed, 2, [], [OPEN]) == STILL
    assert armed.safety.faults.keys() == {Fault.FLAT, Fault.LOSS}
    armed.decoder.disregard.assert_called_once()


def test_samples_that_do_not_suit_the_model_are_not_decoded(armed):
    armed.decoder.push.reset_mock()
    step(armed, 2, [OPEN], [OPEN], samples=SAMPLES[:, :3])
    armed.board.mismatch.return_value = "it is slow"
    assert step(armed, 2, [OPEN]) == STILL
    assert armed.safety.faults == {
        Fault.MISMATCH: "it is slow, and the model is for 4 channels at 2048 Hz"
    }
    assert not armed.decoder.push.called and armed.board.stream.cut.call_count == 2


def test_a_value_that_is_not_finite_is_a_fault_and_a_break(armed):
    armed.observers.append(observer := Mock())
    assert step(armed, 2, [OPEN], InputError(), [OPEN]) == STILL
    assert armed.safety.faults == {Fault.NOT_FINITE: "check the board's program"}
    assert len(observer.call_args.args[0].arrivals) == armed.board.stream.cut.call_count == 1


def test_a_break_a_doubt_or_a_stall_holds_still_without_disarming(armed):
    assert step(armed, 2, [], restart=True) == STILL and armed.decoder.reset.called
    assert step(armed, 0, [OPEN], delay_s=0.09) == OPENING
    assert step(armed, 0, [OPEN], delay_s=0.09001) == STILL
    find(armed, noisy=True)
    assert step(armed, 2, [OPEN]) == STILL and armed.safety.state is State.ARMED


def test_the_end_of_a_noise_veto_is_slewed(armed):
    armed.drivetrain = Loop(Decoder(trained()), armed.board, armed.motors).drivetrain
    find(armed, noisy=True)
    assert step(armed, 2, [OPEN]) == STILL
    find(armed)
    assert [step(armed, 2 + i / 100, [OPEN])[0] for i in range(1, 7)] == [10, 20, 30, 40, 50, 50]


def test_only_unbroken_frames_of_rest_arm_it(loop):
    find(loop, unrest="loud")
    step(loop, 1, [OPEN])
    step(loop, 2, [REST])
    assert loop.safety.state is State.WAITING
    find(loop)
    for now, pushes, restart in (
        (3, [REST], False),
        (3.25, [], True),
        (3.5, [REST], False),
        (4, [], False),
    ):
        step(loop, now, pushes, restart=restart)
        assert loop.safety.state is State.WAITING
    step(loop, 4, [REST])
    assert loop.safety.state is State.ARMED


def test_the_joints_get_their_angles_their_time_and_their_source(armed):
    armed.motors.known_angles_deg = [70, 0, 0, 0, 0]
    assert step(armed, 2, [OPEN]) == STILL
    armed.joint_map.speeds = Mock(return_value=([0, 1, 0, 0, 0], Source.RETURN))
    assert [step(armed, 3 + i / 32)[1] for i in range(161)] == [100] * 159 + [0, 0]
    armed.joint_map.speeds.assert_called_with(OPEN, armed.motors.angles_deg)
    armed.modes.send(Event.REFIT_BY_CUES)
    armed.modes.show([0, 0, -9, 0, 0])
    assert step(armed, 9)[2] == -20


def test_it_counts_frames_latency_and_missed_deadlines(loop):
    step(loop, 0)
    for now, pushes, delay_s, misses in [
        (0.05, [], 0, 0), (0.0625, [REST, REST], 0.03125, 0), (0.1, [REST], 0.032, 1),
        (0.2, [REST], 0.001, 2), (0.2, [], 0.04, 2), (0.3, [], 0, 3),
    ]:  # fmt: skip
        step(loop, now, pushes, delay_s=delay_s)
        assert loop.deadline_misses == misses
    loop.board.stream.lost, loop.board.damaged = 8, 9
    assert loop.summary() == {
        "frames": 4, "lost_samples": 8, "damaged_packets": 9, "deadline_misses": 3,
        "latency_p50_ms": 1000 * loop.latency.quantile_s(0.5),
        "latency_p99_ms": pytest.approx(32), "latency_max_ms": pytest.approx(32),
    }  # fmt: skip
    assert math.isclose(loop.latency.quantile_s(0.5), 0.03125, rel_tol=0.01)


def test_however_it_ends_the_motors_are_stopped(loop):
    loop.step = Mock(side_effect=[None, KeyError])
    loop.run(lambda: True)
    with pytest.raises(KeyError):
        loop.run(lambda: False)
    assert loop.step.call_count == loop.motors.close.call_count == loop.board.close.call_count == 2


def test_the_summary_asks_for_the_quantiles_that_it_names(loop):
    loop.latency.quantile_s = lambda share: share
    assert (loop.summary()["latency_p50_ms"], loop.summary()["latency_p99_ms"]) == (500, 990)


def test_the_button_and_the_faults_reach_the_mode_within_the_step(armed):
    armed.motors.button = True
    assert step(armed, 2, [OPEN]) == STILL and armed.modes.mode is Mode.LOCKED
    for now, armed.motors.button in zip(
        (2.3, 4, 5, 5.3, 5.6, 5.9, 7), [False, False, True, False, True, False, False], strict=True
    ):
        step(armed, now, [REST])
    assert armed.modes.mode is Mode.WEARING
    armed.modes.send(Event.REFIT_BY_CUES)
    armed.modes.show([0, 0, -9, 0, 0])
    armed.board.faults = {Fault.LOSS: ""}
    assert step(armed, 8, [REST]) == STILL and armed.modes.mode is Mode.LOCKED


def test_it_starts_with_the_owner_that_it_is_given(loop):
    assert Loop(
        Decoder(trained()), loop.board, loop.motors, ModeMachine(stopped=True)
    ).modes.stopped


def test_a_band_that_is_off_or_a_new_model_disarms_it(armed):
    find(armed, off_arm=True, unrest="off")
    assert step(armed, 2, [OPEN]) == STILL and armed.safety.state is State.WAITING
    armed.decoder.forget_placement.assert_called_once()
    armed.safety.state = State.ARMED
    armed.prefer(chosen := Preferences({"wrist": 0.5}, 1.0))
    armed.adopt(decoder := Mock(model=trained()), quality := Mock())
    assert (armed.decoder, armed.quality, armed.safety.state) == (decoder, quality, State.WAITING)
    assert armed.joint_map.factors == [1, 0.5, 1, 1, 1] and armed.preferences == chosen
    decoder.tune.assert_called_once_with(chosen)


def test_each_still_command_has_one_reason(armed):
    armed.observers.append(observer := Mock())

    def reason(*pushes, **more):
        step(armed, 2, *pushes, **more)
        return observer.call_args.args[0].reason

    assert reason([OPEN]) == "" and reason([], restart=True) == "not armed"
    armed.motors.known_angles_deg = [70] * 5
    assert reason([OPEN]) == "no joint can follow"
    armed.decoder.reason = "unsure"
    assert reason([REST]) == "unsure"
    armed.joint_map.guard = Mock(refused=True)
    assert reason([REST]) == "grip guarded"
    armed.joint_map.grips = Mock(refused=True)
    assert reason([REST]) == "hand not open"
    find(armed, noisy=True)
    assert reason([REST]) == "noise"
    armed.modes.send(Event.STOP)
    assert reason([REST]) == "not armed"


def test_the_muscles_change_nothing_while_it_is_noisy_faulty_or_held(armed):
    armed.header = trained("two-site").header
    armed.joint_map.speeds = Mock(return_value=([0] * 5, Source.WEARER))
    armed.decoder.switch_to.reset_mock()
    armed.decoder.joint = 1
    step(armed, 2, [OPEN])
    assert armed.joint_map.speeds.call_count == 1 and not armed.decoder.switch_to.called
    armed.decoder.joint = 0
    for change, joint in (
        (lambda: find(armed, noisy=True), 1),
        (lambda: find(armed, faults={Fault.FLAT: ""}), 1),
        (lambda: armed.modes.send(Event.STOP), 0),
    ):
        change()
        step(armed, 2, [OPEN])
        armed.decoder.switch_to.assert_called_with(joint)
        armed.motors.announce.assert_called_with(joint)
    assert armed.joint_map.speeds.call_count == 1


@pytest.mark.parametrize(
    ("preset", "seconds", "joint"), [("two-site", 5, 1), ("two-site", 5.1, 0), ("one-site", 0.1, 0)]
)
def test_a_switch_outlasts_only_a_short_fault_and_a_reversal_none(armed, preset, seconds, joint):
    armed.header, armed.decoder.joint = trained(preset).header, 1
    step(armed, 2, [REST])
    armed.board.faults = {Fault.NO_SAMPLES: ""}
    step(armed, 2 + seconds)
    assert armed.joint == joint


def test_an_observer_that_fails_is_named_and_dropped_with_the_task(armed, caplog):
    def broken(cycle):
        raise KeyError("lost")

    armed.observers += [broken, Mock(side_effect=OSError), good := Mock()]
    armed.modes.send(Event.REFIT)
    step(armed, 2, [OPEN])
    assert armed.observers == [good] and good.called and armed.modes.mode is Mode.WEARING
    assert caplog.messages[0].startswith("broken failed (KeyError('lost'))")
    assert caplog.messages[1].startswith("Mock failed") and not armed.motors.announce.called


def test_a_new_loop_has_the_first_joint_and_takes_a_stored_grip_that_it_knows(loop):
    model = reconfigured(trained(), grips={name: {"hand": [0, 1]} for name in ("power", "key")})
    fresh = Loop(Decoder(model), loop.board, loop.motors)
    assert fresh.joint == 0 and fresh.frame is None and fresh.preferences.grip == "power"
    for grip in ("key", "fist"):
        fresh.prefer(Preferences(grip=grip))
        assert fresh.preferences.grip == "key"
