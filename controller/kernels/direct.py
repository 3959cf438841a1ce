"""Direct control: a muscle drives a motion for as long as it is past its threshold.

Efforts are shares of a usual contraction. The constants were chosen on half of the public
subjects, with sums of their flexions and extensions for co-contractions (docs/results.md).
"""

from __future__ import annotations

import numpy as np

from controller.arrays import Floats, Records
from controller.kernels.control import Reason
from controller.kernels.jit import kernel


def _floats(*names: str) -> list[tuple[str, type]]:
    return [(name, np.float64) for name in names]


MUSCLE = np.dtype(
    _floats(
        "threshold",
        "tolerance",  # the share of the other muscle's effort past which it works too
        "overlap",  # the share that it needs over a whole co-contraction, for that to switch
        "level",
        "effort",  # that level, less the baseline
        "baseline",  # what it has lately read at rest
        "held_s",  # since it was last relaxed
    )
)
CONTRACTION = np.dtype(
    [
        ("motion", np.int64),  # the stronger muscle's
        ("active", np.int64),
        ("was_firm", np.int64),
        ("may_switch", np.int64),  # 0 if the arm was held during it
        ("reversal_due", np.int64),
        *_floats(
            "since_s",  # it began, or else ended
            "dip_s",  # for which no muscle has been past its threshold
            "lead_s",  # for which the stronger muscle has been so, and alone
            "both_s",  # of co-contraction, less the time since
            "peak",  # of the stronger muscle's effort
            "joined",  # 1 once both muscles have worked at the same time
            "needed",  # the overlap that switches; infinite if they had not joined by the peak
            "weaker_sum",
            "stronger_sum",
        ),
    ]
)
RULES = np.dtype(_floats("step_s", "wait_s", "together_s", "brief_s", "pause_s", "home_s"))
RECENT = np.dtype([("motion", np.int64), *_floats("left_s", "firmness")])

# Shares of a muscle's threshold.
OFF_SHARE = 0.6  # under which it is relaxed
JOINING_SHARE = 0.5  # from which it can be part of a co-contraction
PRE_ONSET_SHARE = 0.3  # from which it may be about to be
# Servo noise can keep a muscle from relaxing that far. So a firm contraction, of this many times
# the threshold, also ends after a dip under the threshold. A faint one may waver about it.
FIRM, DIP_S = 2.0, 0.11
AFTER_BOTH_S = 0.6  # the longest wait for a muscle that outlasts the other in a co-contraction
STUTTER_S = 0.03  # of co-contraction, which does not yet stop a motion that is under way
LEAST_SWITCH_S = 0.11  # a knock lasts for one frame, which is 0.1 s
LEAST_REVERSAL_S = 0.25  # a twitch of 50 ms lasts for up to 0.2 s in the frames
HARDEST = 2.0  # effort that counts in that overlap, so that one muscle's jerk hides no other
SURE_EXCESS = 0.2  # over its tolerance, at which the weaker muscle surely works
CREEP_PER_S = 0.05  # a slower rise is the baseline's, and no command
USUAL_BASELINE = 0.1  # which the thresholds allow for
NOISE_PEAKS = 1.5  # times a raised baseline; at 200 Hz, a frame's level varies by a sixth
RECOVERY_S = 0.2  # the time constant with which the baseline follows a muscle that lets go
LONGEST_HOLD_S = 10.0  # twice a joint's usual `max_drive_s`. A longer one is the baseline's too
REBOUND_S, FIRM_S = 1.5, 0.05  # most rebounds in the public recordings fall within the first


@kernel
def track_baselines(
    scores: Floats, step_s: float, muscles: Records, contraction: Records, verdict: Records
) -> None:
    """Give each muscle its effort, less what an electrode that creeps high has added."""
    for i in range(len(muscles)):
        muscle = muscles[i]
        level = max(scores[i], 0.0) if verdict[0]["run"] else 0.0
        gap = level - muscle["baseline"]
        if muscle["held_s"] > LONGEST_HOLD_S:
            muscle["baseline"] = level
        elif level < muscle["baseline"] / 2 - USUAL_BASELINE:
            muscle["baseline"] += gap * min(step_s / RECOVERY_S, 1.0)
        elif gap < 0 or not contraction[0]["active"]:
            muscle["baseline"] += min(max(gap, -CREEP_PER_S * step_s), CREEP_PER_S * step_s)
        effort = level - NOISE_PEAKS * max(muscle["baseline"] - USUAL_BASELINE, 0.0)
        muscle["level"] = level
        muscle["effort"] = max(effort, 0.0)
        relaxed = effort < OFF_SHARE * muscle["threshold"]
        muscle["held_s"] = 0.0 if relaxed else muscle["held_s"] + step_s


@kernel
def _activity(muscles: Records, i: int) -> float:
    return float(muscles[i]["effort"] / muscles[i]["threshold"])


@kernel
def _follow(activity: float, step_s: float, contraction: Records) -> float:
    """Begin or end the contraction. Gives how long it lasted if it has just ended, or else 0."""
    now = contraction[0]
    now["since_s"] += step_s
    now["dip_s"] = now["dip_s"] + step_s if activity < 1 else 0.0
    if activity >= FIRM:
        now["was_firm"] = 1
    if now["active"] and (activity < OFF_SHARE or (now["was_firm"] and now["dip_s"] > DIP_S)):
        lasted_s = float(now["since_s"])
        now["active"] = now["was_firm"] = 0
        now["since_s"] = 0.0
        return lasted_s
    if not now["active"] and activity >= 1:
        now["active"] = now["may_switch"] = 1
        now["lead_s"] = -step_s
        now["since_s"] = now["both_s"] = now["peak"] = now["joined"] = 0.0
        now["weaker_sum"] = now["stronger_sum"] = 0.0
    return 0.0


@kernel
def _switch(
    due: bool, choices: int, rules: Records, contraction: Records, verdict: Records
) -> None:
    """At rest: on to the next joint or direction if that is due, and in time back to the first."""
    if due:
        verdict[0]["joint"] = (verdict[0]["joint"] + 1) % choices
    if contraction[0]["since_s"] >= rules[0]["home_s"]:
        verdict[0]["joint"] = 0


@kernel
def one_site(
    muscles: Records, rules: Records, directions: int, contraction: Records, verdict: Records
) -> None:
    """Each contraction, and a pause after it, reverses the direction."""
    rule = rules[0]
    now = contraction[0]
    told = verdict[0]
    if _follow(_activity(muscles, 0), rule["step_s"], contraction) > LEAST_REVERSAL_S:
        now["reversal_due"] = now["may_switch"]
    if not now["active"]:
        due = now["reversal_due"] != 0 and now["since_s"] >= rule["pause_s"]
        if due:
            now["reversal_due"] = 0
        _switch(due, directions, rules, contraction, verdict)
    told["motion"] = 0 if now["active"] and now["since_s"] >= rule["wait_s"] else 1
    told["reason"] = (Reason.UNSURE if now["active"] else Reason.REST).value


@kernel
def _weigh_both(muscles: Records, contraction: Records) -> float:
    """How surely both work now, from 0 to 1. It also keeps count of their overlap.

    The muscle that brings a joint back after a tap comes only after the peak, and so does servo
    noise. Neither makes a co-contraction of that tap.
    """
    now = contraction[0]
    i = 1 if muscles[0]["effort"] >= muscles[1]["effort"] else 0
    weaker = muscles[i]
    stronger = muscles[1 - i]
    now["weaker_sum"] += weaker["effort"]
    now["stronger_sum"] += min(stronger["effort"], HARDEST)
    if min(_activity(muscles, 0), _activity(muscles, 1)) >= JOINING_SHARE:
        now["joined"] = 1.0
    if stronger["effort"] > now["peak"]:
        now["peak"] = stronger["effort"]
        now["needed"] = weaker["overlap"] if now["joined"] else np.inf
    # From here on with its baseline, which may be a light grip that is now part of a brace.
    if weaker["level"] < JOINING_SHARE * weaker["threshold"]:
        return 0.0
    excess: float = weaker["level"] / stronger["level"] - weaker["tolerance"]
    return min(max(excess / SURE_EXCESS, 0.0), 1.0)


@kernel
def two_site(
    muscles: Records, rules: Records, joints: int, contraction: Records, verdict: Records
) -> None:
    """A muscle drives while it works alone. Both at once stop it, and if brief, switch joint."""
    rule = rules[0]
    now = contraction[0]
    told = verdict[0]
    lead = 0 if _activity(muscles, 0) >= _activity(muscles, 1) else 1
    lasted_s = _follow(_activity(muscles, lead), rule["step_s"], contraction)
    driving = told["paced"] < len(muscles)
    told["motion"] = len(muscles)
    if not now["active"]:
        brief = LEAST_SWITCH_S < lasted_s <= rule["brief_s"]
        counts = brief and now["may_switch"] != 0
        due = counts and now["weaker_sum"] >= now["needed"] * now["stronger_sum"]
        _switch(due, joints, rules, contraction, verdict)
        told["reason"] = Reason.REST.value
        return
    certainty = _weigh_both(muscles, contraction)
    if certainty > 0:
        now["both_s"] = min(now["both_s"] + certainty * rule["step_s"], AFTER_BOTH_S)
    else:
        now["both_s"] = max(now["both_s"] - rule["step_s"], 0.0)
        now["lead_s"] = now["lead_s"] + rule["step_s"] if lead == now["motion"] else 0.0
        now["motion"] = lead
    both = now["both_s"] > (STUTTER_S if driving else rule["step_s"] / 2)
    is_starting = _activity(muscles, 1 - lead) >= PRE_ONSET_SHARE
    waited = now["lead_s"] >= (rule["together_s"] if is_starting else rule["wait_s"])
    starts = waited and _activity(muscles, lead) >= 1
    if not both and lead == now["motion"] and (starts or told["paced"] == lead):
        told["motion"] = lead
    told["reason"] = (Reason.BOTH_MUSCLES if both else Reason.UNSURE).value


@kernel
def curb_rebound(efforts: Floats, step_s: float, recent: Records, verdict: Records) -> None:
    """Soon after one muscle, the other must be firm before it drives.

    The muscle that brings a joint back looks like a weak command of its own. So the squared
    effort has to add up to that of FIRM_S at full effort, which a deliberate reversal soon does.
    """
    now = verdict[0]
    past = recent[0]
    motion = now["motion"]
    past["left_s"] = max(past["left_s"] - step_s, 0.0)
    rest = len(efforts)
    if motion == rest:
        past["firmness"] = 0.0
        return
    if past["left_s"] and motion != past["motion"]:
        past["firmness"] += min(max(efforts[motion], 0.0), 1.0) ** 2 * step_s
        if past["firmness"] < FIRM_S:
            now["motion"] = rest
            now["reason"] = Reason.UNSURE.value
            return
    past["motion"] = motion
    past["left_s"] = REBOUND_S
    past["firmness"] = 0.0
