import functools
from dataclasses import replace

import numpy as np
import pytest

import myoctl
from controller.decoding.decoder import Decoder
from controller.decoding.settings import load_settings
from controller.faults import Fault
from controller.fitting.sites import describe_sites
from controller.runtime.assembly import reconfigured
from controller.runtime.mode import Event
from controller.settings.preferences import Preferences
from firmware_sim.workbench import Plan, train_for
from tests.clockwork import run_wired
from tests.support import (
    BRIEFLY,
    ROOT,
    Rehearsal,
    moving,
    performed,
    roomy,
    simulated,
    trained,
    unguarded,
)

BOTH = "hand_open+hand_close"
ENVELOPES = ROOT / "config/rigs/two-site-envelopes.yaml"


@functools.cache
def on_envelopes():
    settings = load_settings(config=ENVELOPES)
    plan = Plan.like(settings, channels=2, gain=400)
    return plan, train_for(plan, settings)


def motions(*script):
    decided = myoctl.decode(trained("two-site"), performed(("rest", 0.5), *script))
    return [motion for motion in dict.fromkeys(decided.motion) if motion != "rest"]


def test_training_picks_each_motions_own_channel():
    model = trained("two-site")
    assert model.labels == ("hand_close", "hand_open", "rest") and model.header.channels == (0, 2)


def test_an_envelope_is_told_from_raw_emg():
    plan, _ = on_envelopes()
    assert myoctl.train(plan.training_recording(), "two-site").header.settings.filter.gives_envelope
    assert not trained("two-site").header.settings.filter.gives_envelope


def test_it_names_what_it_needs():
    odd = [
        s
        for s in simulated().segments
        if s.label in ("rest", "hand_open", "pronation", "wrist_flexion")
    ]
    with pytest.raises(myoctl.InputError, match="rest and two motions"):
        myoctl.train(replace(simulated(), segments=odd), "two-site")
    with pytest.raises(myoctl.InputError, match="two channels"):
        myoctl.train(simulated(), "two-site", channels=[1])


def test_speed_follows_effort_past_a_threshold_that_the_wearer_can_move():
    def speed(effort, **preferences):
        (decoder := Decoder(trained("two-site"))).tune(Preferences(**preferences))
        return np.mean([d.speed for d in decoder.push(performed(("hand_open", 1.5, effort)))[-30:]])

    assert speed(0.15) == 0 < speed(0.6) < speed(1.1) / 1.3
    assert speed(0.6, thresholds=(0.3, 0.95)) == 0 < speed(0.2, thresholds=(0.3, 0.05))


@pytest.mark.parametrize(
    ("squeeze_s", "rest_s", "motion"),
    [(0.3, 1, "wrist_flexion"), (0.3, 6, "hand_close"), (2, 1, "hand_close")],
    ids=["switches", "goes back after a rest", "a long squeeze does nothing"],
)
def test_a_co_contraction_moves_nothing(squeeze_s, rest_s, motion):
    assert motions((BOTH, squeeze_s), ("rest", rest_s), ("hand_close", 1)) == [motion]


def test_a_second_co_contraction_goes_on_to_the_hand_again():
    assert motions(*[(BOTH, 0.3), ("rest", 0.6)] * 2, ("hand_open", 1)) == ["hand_open"]


def travel_deg(model, *script, seed=5):
    """How far the hand opens and closes, and the wrist turns, through the whole loop."""
    drives = myoctl.Controller(model).push(performed(("rest", 1.5), *script, seed=seed))
    hand, wrist = (
        0.9 * 0.02 * np.array([[d.commands[j] for d in drives] for j in ("hand", "wrist")])
    )
    return hand.clip(0).sum(), -hand.clip(None, 0).sum(), np.abs(wrist).sum()


@pytest.mark.parametrize(("lead_s", "lag_s"), [(0.1, 0), (0, 0.3), (0.1, 0.3)])
def test_a_brace_does_not_open_the_hand_though_the_opener_leads_or_outlasts_it(lead_s, lag_s):
    brace = [act for act in (("hand_open", lead_s), (BOTH, 2), ("hand_open", lag_s)) if act[1]]
    for seed in range(10, 20):
        assert travel_deg(unguarded(trained("two-site")), *brace, ("rest", 1), seed=seed)[0] < 5


@pytest.mark.parametrize("first", ["hand_open", "hand_close"])
def test_most_co_contractions_switch_though_one_muscle_leads_by_80_ms(first):
    script = (first, 0.08), (BOTH, 0.3), ("rest", 1), ("hand_close", 0.6)
    turns = [travel_deg(trained("two-site"), *script, seed=seed)[2] for seed in range(10, 40)]
    assert np.mean(np.array(turns) > 5) >= 0.7


def test_a_plain_close_is_no_co_contraction(myoctl, tmp_path):
    myoctl("calibrate", "--sim", "--preset", "two-site", "-o", path := tmp_path / "arm.npz")
    script = ("hand_close", 0.5, 1.5), ("rest", 0.6), ("hand_close", 0.4)
    for seed in range(10, 40):
        _, closed, turned = travel_deg(Decoder.load(path).model, *script, seed=seed)
        assert closed > 30 and not turned


@pytest.mark.parametrize("envelopes", [False, True])
@pytest.mark.parametrize(("channel", "other"), [(0, "hand_open"), (1, "hand_close")])
def test_an_electrode_that_creeps_high_moves_nothing_blocks_nothing_and_is_named(
    envelopes, channel, other
):
    plan, model = on_envelopes() if envelopes else (Plan(), trained("two-site"))
    rig = Rehearsal(roomy(model), channels=plan.channels, gain=plan.gain)
    number = model.header.channels[channel] + 1
    rig.play("rest", 2)
    rig.inject("creep", 30, channel=number, amount=2 if envelopes else 0.4)
    assert moving(rig.play(None, 3)) == 0 and moving(rig.play(other, 0.8), after_s=0.6) == 1
    assert moving(rig.play("rest", 25), after_s=0.4) == 0
    assert rig.loop.safety.faults[Fault.NOISY].startswith(f"ch{number}; it stays high")
    rig.play(None, 2)
    rig.get_moving("hand_close")


def test_an_electrode_that_jumps_high_and_stays_there_ends_as_a_fault():
    rig = Rehearsal(trained("two-site"))
    rig.play("rest", 2)
    rig.inject("noise", 20, channel=1, amount=0.25)
    rig.play(None, 10.5)
    assert "stays high" in rig.loop.safety.faults[Fault.NOISY]


def test_servo_noise_neither_prolongs_a_tap_nor_switches():
    def tap_deg(millivolts):
        rig = Rehearsal(trained("two-site"))
        rig.play("rest", 2)
        rig.inject("servo-noise", 9, amount=millivolts)
        rig.play("hand_close", 0.4)
        rig.play("rest", 2)
        assert rig.loop.joint == 0
        return -rig.bench.motors.positions[0]

    assert 5 < tap_deg(0.11) < tap_deg(0) + 5


def test_each_switch_is_signalled_on_the_board_and_logged(caplog):
    caplog.set_level("INFO")
    rig = Rehearsal(trained("two-site"))
    for motion, seconds in (("rest", 2), (BOTH, 0.3), ("rest", 1)):
        rig.play(motion, seconds)
    assert rig.bench.motors.signals == [2] and "switched to wrist_flexion and" in caplog.text
    rig.play(None, 5)
    assert rig.bench.motors.signals == [2, 1]


def test_a_fitter_sets_a_threshold_by_name_and_is_told_those_in_use():
    model = reconfigured(trained("two-site"), {"classifier": {"thresholds": {"hand_open": 0.9}}})
    assert describe_sites(model, Preferences(eagerness=1)) == [
        "ch1 drives hand_close, then wrist_flexion, from 21% of a usual contraction.",
        "ch3 drives hand_open, then wrist_extension, from 63% of a usual contraction.",
    ]
    gentle = ("hand_open", 2, 0.6)
    assert travel_deg(model, gentle)[0] == 0 < travel_deg(trained("two-site"), gentle)[0]


def test_one_muscle_closes_and_opens_by_turns_and_a_quick_second_try_goes_the_same_way():
    rig, hand = Rehearsal(trained("one-site")), []
    rig.play("rest", 2)
    for pause_s in (0.4, 1.5, 1.5, 1.5):
        drives = rig.play("hand_close", 0.6) + rig.play("rest", pause_s)
        hand.append(np.sign(sum(command[0] for _, command in drives)))
    assert hand == [-1, -1, 1, -1] and rig.bench.motors.signals == [2, 1, 2]


def test_with_one_muscle_no_single_brace_opens_a_hand_that_has_been_holding():
    model = trained("one-site")
    assert travel_deg(model, ("hand_close", 1), ("rest", 6), (BOTH, 2), ("rest", 1))[0] == 0


def test_one_muscle_closes_first_whichever_it_is_and_one_sensor_is_enough():
    kept = [s for s in simulated().segments if s.label in ("rest", "hand_open")]
    model = myoctl.train(replace(simulated(), segments=kept), "one-site", channels=[3])
    opened, closed, _ = travel_deg(model, ("hand_open", 1))
    assert opened == 0 and closed > 20 and not model.header.idle_motions


def test_a_hand_that_could_only_close_is_pointed_to_one_site_control(myoctl, tmp_path):
    words = ["--motions", "hand_close", *BRIEFLY]
    assert "--preset one-site" in myoctl("calibrate", "--sim", "-o", tmp_path / "a.npz", *words).err


def test_the_fading_end_of_a_contraction_never_cancels_its_reversal(myoctl, tmp_path):
    myoctl("calibrate", "--sim", "--preset", "one-site", "-o", path := tmp_path / "arm.npz")
    for seed in range(8):
        rig = Rehearsal(Decoder.load(path).model, seed=seed)
        for motion, seconds in (("rest", 2), ("hand_close", 0.35), ("rest", 1.5)):
            rig.play(motion, seconds)
        assert rig.bench.motors.signals == [2]


def test_a_wearer_who_starts_very_gently_is_followed():
    ramp = [("hand_open", 0.25, effort) for effort in np.linspace(0.05, 1, 24)]
    assert travel_deg(trained("two-site"), *ramp)[0] > 30


def test_a_pause_that_could_never_reverse_is_refused():
    with pytest.raises(myoctl.InputError, match="shorter than home_s"):
        load_settings("one-site", {"classifier": {"pause_ms": 2000, "home_s": 1}})


def test_one_muscle_reverses_nothing_during_a_fault():
    rig = Rehearsal(trained("one-site"))
    rig.play("rest", 2)
    rig.inject("motor-fault", 1.2)
    rig.play("hand_close", 1)
    rig.play("rest", 2)
    assert rig.play("hand_close", 0.6)[-1][1][0] < 0


def test_a_refit_sets_the_thresholds_for_a_weaker_day():
    def weaker(recording):
        two = [s for s in recording.segments if s.label in trained("two-site").labels]
        return replace(
            recording, segments=[replace(s, samples=(s.samples - 2048) / 4 + 2048) for s in two]
        )

    refitted = myoctl.adapt(trained("two-site"), weaker(simulated(3, 4, 1)))
    before, after = (
        myoctl.evaluate(m, weaker(simulated(2))).useful for m in (trained("two-site"), refitted)
    )
    assert before < 60 and after > 95


def test_a_co_contraction_before_it_is_armed_switches_nothing_and_nor_does_a_fault():
    rig = Rehearsal(trained("two-site"))
    for motion, seconds in (("rest", 0.3), (BOTH, 0.3), ("rest", 1)):
        rig.play(motion, seconds)
    assert rig.play("hand_close", 0.6)[-1][1][0] < 0
    for motion, seconds in (("rest", 1), (BOTH, 0.3), ("rest", 0.5)):
        rig.play(motion, seconds)
    rig.inject("silence", 0.3)
    rig.play("rest", 1.5)
    assert rig.play("hand_close", 0.6)[-1][1][1] > 0


def test_stop_holds_it_and_unlocking_starts_on_the_hand():
    rig = Rehearsal(trained("two-site")).get_moving("hand_open")
    rig.inject("button", 0.2)
    assert moving(rig.play(None, 1), after_s=0.1) == 0
    for motion, seconds in (("rest", 1), (BOTH, 0.3), ("rest", 0.5)):
        rig.play(motion, seconds)
    rig.loop.modes.send(Event.RELEASE)
    assert rig.get_moving("hand_close").cycles[-1].command[0] < 0


def test_a_wearer_with_two_envelopes_closes_the_hand_and_turns_the_wrist(myoctl, tmp_path):
    plan, model = on_envelopes()
    model.save(path := tmp_path / "arm.npz")
    close = ("hand_close", 0.8), ("rest", 1)
    script = ("rest", 5), *close, (BOTH, 0.3), ("rest", 0.8), *close
    _, angles = run_wired(myoctl, tmp_path, plan, script, path)
    closed, turned = angles[3, :2], angles[-1, :2]
    assert closed[0] < -15 and closed[1] == 0
    assert turned[0] == closed[0] and turned[1] > 15
