import math

from hypothesis import given, settings
from hypothesis import strategies as st

from controller.faults import Fault
from controller.runtime.safety import BREAK_S, JointLimiter, Safety, State
from controller.settings.rig import Joint, Rig

RIG = Rig(joints={"slow": Joint(max_speed=0.4), "brief": Joint(max_drive_s=0.5)})
EVENTS = st.lists(
    st.tuples(
        st.sampled_from(["fault", "clear", "clear", "rest", "rest", "rest", "effort"]),
        st.sampled_from([0.0, 0.03125, 0.25, 0.5]),
        st.lists(st.floats(), min_size=2, max_size=2),
    ),
    max_size=40,
)


@settings(max_examples=400)
@given(EVENTS, st.sampled_from(Fault))
def test_nothing_moves_during_a_fault_or_before_a_rest(events, fault):
    safety, now = Safety(RIG), 0.0
    standing, rests, rested = False, [], False
    for event, seconds, speeds in events:
        now += seconds
        if event in ("fault", "clear"):
            standing = event == "fault"
            safety.report({fault: ""} if standing else {})
        else:
            safety.observe(now, event == "rest")
        rests = [] if standing or event == "effort" else rests + [now] * (event == "rest")
        rested = not standing and (rested or (bool(rests) and rests[-1] - rests[0] >= 0.5))
        command = safety.permit(now, speeds)
        assert (safety.state is State.ARMED) == rested
        assert rested or command == [0, 0]
        assert abs(command[0]) <= 40 and abs(command[1]) <= 100
        assert all(
            c == 0 or (math.isfinite(s) and c * s > 0) for c, s in zip(command, speeds, strict=True)
        )


@given(st.lists(st.sampled_from([1.0, 1.0, -0.5, 0.0]), min_size=20, max_size=200))
def test_a_joint_never_drives_past_its_time_without_a_break(speeds):
    limiter, began, last = JointLimiter(Joint(max_drive_s=0.5)), 0.0, -1.0
    for step, speed in enumerate(speeds):
        if limiter.permit(now := step / 16, speed):
            began, last = now if now - last >= BREAK_S else began, now
            assert now - began < 0.5


def test_an_exhausted_joint_moves_again_after_a_break():
    limiter = JointLimiter(Joint(max_drive_s=0.5))
    times = (0, 0.25, 0.5, 0.75, 1.25)
    assert [limiter.permit(now, 1.0) for now in times] == [100, 100, 0, 0, 100]
