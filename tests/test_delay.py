"""The arithmetic of `myoctl bench`'s budget, on the samples' clock."""

import numpy as np
import pytest

from controller.latency import budget, contractions
from controller.latency.budget import Part
from controller.latency.links import split_delay
from controller.latency.response import follow
from controller.recordings.stream import Recording
from controller.runtime.offline import Controller
from tests.support import performed, reconfigured, trained


@pytest.fixture(autouse=True)
def few(monkeypatch):
    monkeypatch.setattr(contractions, "COUNT", 6)


def test_the_stages_add_up_to_what_the_motors_get():
    model = trained()
    played = contractions.simulate(model)
    response = follow(model, played)
    drives = Controller(model).push(played.samples)
    sent = np.array([drive.sample for drive in drives])
    moving = np.array([any(drive.commands.values()) for drive in drives])
    for mark, onset_ms, release_ms in zip(played.marks, *response, strict=True):
        first = sent[moving & (sent > mark.onset)][0]
        stop = sent[~moving & (sent > mark.release)][0]
        assert onset_ms[:3].sum() == pytest.approx((first - mark.onset) / 2.048)
        assert release_ms.sum() == pytest.approx((stop - mark.release) / 2.048)
        assert 0 < onset_ms[0] <= 31.25 and (onset_ms[2] > 90) == (mark.motion == "hand_open")


def test_a_longer_ramp_shows_in_the_slew_limiter_alone():
    played = contractions.simulate(trained())
    quick, slow = (
        follow(reconfigured(trained(), speed={"ramp_ms": ms}), played) for ms in (0, 400)
    )
    assert not quick.onset_ms[:, 3].any()
    assert ((slow.onset_ms[:, 3] > 100) & (slow.onset_ms[:, 3] < 400)).all()
    assert np.array_equal(quick.onset_ms[:, :3], slow.onset_ms[:, :3])
    assert np.array_equal(quick.release_ms, slow.release_ms)


def test_a_recorded_onset_is_found_in_the_signal_and_not_in_its_label():
    samples = performed(("rest", 3), ("pronation", 1.5), ("rest", 1))
    labels = np.repeat(["rest", "", "pronation", "", "rest"], [5120, 512, 3072, 1024, 1536])
    played = contractions.splice(
        Recording.from_arrays(samples, labels, rate_hz=2048), trained().header
    )
    (mark,) = played.marks
    start = np.flatnonzero((played.samples == samples[3 * 2048 + 100]).all(axis=1))[0] - 100
    assert mark.onset == pytest.approx(start, abs=40)
    assert mark.release == pytest.approx(start + 1.5 * 2048 + 57, abs=60)  # the muscle's half-life


def test_lumps_and_lateness_are_told_apart_whatever_the_drift():
    late_s = np.tile([0.0, 0.0, 0.003, 0.0], 100)
    times_s = 1e5 + 0.016 * 1.01 * np.arange(400) + late_s
    link = split_delay(times_s, np.full(400, 16), np.full(400, 100), 1000, 100_000)
    assert np.median(link.packet_ms) == 7.5 and link.line_ms == pytest.approx(10)
    assert link.late_ms == pytest.approx(1000 * late_s, abs=0.05)


def test_stages_of_one_contraction_are_added_before_the_tail_is_taken():
    rising = np.arange(101.0)
    stages = [Part(name, "measured", "", ms) for name, ms in (("a", rising), ("b", 100 - rising))]
    first, *_, total = budget.summarise([], stages, [Part("c", "measured", "", np.ones(5))])
    assert (first["median_ms"], first["p95_ms"]) == (50, 95)
    assert total["median_ms"] == total["p95_ms"] == 101
    assert total["median_noise_ms"] < 3 and 15 < first["median_noise_ms"] < 30
