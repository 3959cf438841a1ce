from dataclasses import replace

import numpy as np
import pytest
from scipy import special

from controller import InputError
from controller.compat import thresholds
from controller.decoding.settings import load_settings, preset_names
from controller.recordings.stream import Recording, Segment
from controller.training import confidence as trust
from controller.training import frames
from controller.training.adaptation import adapt
from controller.training.comparison import cross_validate, split
from controller.training.evaluation import Trace, metrics
from controller.training.frames import tabulate
from controller.training.memory import cluster_map
from controller.training.timeline import WHOLE, Timeline
from controller.training.trainer import train
from tests.support import ROOT, accuracy, altered, simulated, trained


def only(keep, recording=None):
    recording = recording or simulated()
    return replace(recording, segments=list(filter(keep, recording.segments)))


@pytest.mark.parametrize("preset", preset_names())
def test_training_is_repeatable(preset):
    again = train(simulated(), load_settings(preset)).stages
    np.testing.assert_equal(dict(again), dict(trained(preset).stages))


def test_no_training_frame_spans_two_segments():
    samples = simulated().segments[0].samples
    lengths = {"rest": 255, "hand_open": 256, "hand_close": 383, "pronation": 384}
    segments = [Segment(samples[:length], label, 1) for label, length in lengths.items()]
    table = tabulate(trained(), Recording("made up", 2048, segments))
    classes = table.classes[table.real]
    assert [trained().header.names[c] for c in classes] == (
        ["hand_open"] + ["hand_close"] * 2 + ["pronation"] * 3
    )


def test_folds_hold_out_whole_repetitions_each_once():
    folds = [
        [{s.repetition for s in part.segments} for part in fold] for fold in split(simulated())
    ]
    assert folds == [[{2, 3}, {1}], [{1, 3}, {2}], [{1, 2}, {3}]]
    with pytest.raises(InputError, match="has only one repetition"):
        split(only(lambda segment: segment.repetition == 1))


def test_cross_validation_cannot_learn_labels_that_change_with_the_repetition():
    labels = [segment.label for segment in simulated().segments[:7]]
    segments = [
        replace(segment, label=labels[(i + segment.repetition) % 7])
        for i, segment in enumerate(simulated().segments)
    ]
    assert cross_validate(replace(simulated(), segments=segments), load_settings()).accuracy < 10


@pytest.mark.parametrize(
    ("recording", "message"),
    [
        (lambda: only(lambda segment: segment.label == "rest"), "needs 2 to 64 different labels"),
        (lambda: altered(simulated(), lambda samples: samples[:200]), "too few to learn"),
        (lambda: altered(simulated(), np.ones_like), "the signal is constant"),
    ],
)
def test_a_recording_that_teaches_nothing_is_refused(recording, message):
    with pytest.raises(InputError, match=message):
        train(recording(), load_settings())


@pytest.mark.parametrize(
    "stages",
    [
        {"features": "hudgins", "projection": "pca", "classifier": "knn"},
        {"features": [{"kind": "ar", "estimator": "lattice"}, "envelope"], "projection": "lda"},
        {"features": "amplitudes", "projection": "som", "classifier": "knn", "rejection": {}},
        {"projection": {"kind": "nlda", "hidden": 16}, "smoothing": "evidence"},
        {"gate": {"predictor": [0.8, 0.2], "threshold": 0.01, "full_scale": 2048}},
    ],
)
def test_stages_can_be_recombined(stages):
    model = train(simulated(), load_settings("alfaiz-2013").overlaid(stages))
    assert accuracy(model, simulated(seed=2)) > 75
    frames, references = cluster_map(model)
    assert len(frames) == 7 and bool(references) == (stages.get("classifier") == "knn")


def test_sensors_that_give_the_envelope():
    def envelope(samples):
        return 30 + np.abs(samples - 2048).reshape(-1, 8, 4).mean(axis=1)

    taught, tested = (replace(altered(simulated(s), envelope), rate_hz=256) for s in (1, 2))
    model = train(taught, load_settings(config=ROOT / "config/rigs/envelope-sensors.yaml"))
    assert accuracy(model, tested) > 75


@pytest.mark.parametrize("preset", ["parcor-knn", "parcor-lda", "dening-1983", "karlik-1999"])
def test_adapting_learns_a_turned_socket_and_keeps_the_old_fit(preset):
    def turned(seed):
        return altered(simulated(seed), lambda x: 0.45 * x + 0.55 * np.roll(x, 1, axis=1))

    old = trained(preset)
    before = accuracy(old, turned(2))
    new = adapt(old, only(lambda segment: segment.repetition == 2, turned(3)), 0.4)
    assert accuracy(new, turned(2)) > before + 5
    assert accuracy(new, simulated(2)) > accuracy(old, simulated(2)) - 10
    assert accuracy(old, turned(2)) == before


def test_the_temperature_calibrates_overconfident_scores():
    random = np.random.default_rng(0)
    logits = random.normal(0, 2, (4000, 4))
    classes = np.array([random.choice(4, p=row) for row in special.softmax(logits, axis=1)])
    assert trust.fit_temperature(7 * logits, classes) == pytest.approx(7, rel=0.1)


def test_the_confidence_threshold_is_the_lowest_that_meets_the_error():
    confidence, right = np.array([0.9, 0.8, 0.7, 0.6, 0.5]), np.array([1, 1, 0, 1, 0], bool)
    found = [thresholds.least_confidence(confidence, right, error) for error in (0, 0.25, 0.5)]
    assert found == [0.8, 0.6, 0.5]


def test_metrics_on_a_trace_counted_by_eye():
    age, rest = np.arange(1, 9) * 256, 6  # one second of motion 0
    raw, motion = np.array([1, 0, 0, 0, 1, 0, 0, 0]), np.array([rest, rest, 0, 0, 1, rest, 0, 0])
    zeros, header = np.zeros(8, int), trained().header
    timeline = Timeline(header, age, motion, np.array([0, 2048]), zeros[:1])
    ages = (age, 2048 - age)
    trace = Trace(header, header.names, zeros, raw, motion, zeros, age, zeros, *ages, timeline)
    assert metrics(trace) == pytest.approx({
        "accuracy": 75, "useful": 400 / 6, "wrong": 100 / 6, "response_ms": 375,
        "error_raw": 25, "error_voted": 50, "error_raw_steady": 100 / 3,
        "error_voted_steady": 100 / 3, "wrong_overall": 12.5, **dict.fromkeys(WHOLE),
    })  # fmt: skip


def test_whole_contractions_counted_by_eye():
    """A decision every 1/32 s, through a second each of rest, margin, motion 0, margin and rest."""

    def outcome(*runs):
        motion = np.full(160, 6)
        for start, stop, label in runs:
            motion[start:stop] = label
        bounds, truths = 2048 * np.arange(6), np.array([6, -1, 0, -1, 6])
        timeline = Timeline(trained().header, 64 * np.arange(1, 161), motion, bounds, truths)
        (only,) = timeline.contractions()
        return only, timeline.wrong.sum()

    assert outcome((67, 99, 0)) == ((False, False, 29 / 32, 125, 125), 0)
    assert outcome((67, 99, 0))[0].clean and not outcome((85, 99, 0))[0].clean
    assert outcome((67, 80, 0), (81, 99, 0))[0].broke
    assert [outcome((67, 99, 0), (99, 99 + n, 1))[0].twitched for n in (3, 4)] == [False, True]
    assert outcome((67, 130, 0))[1] == 2


def test_a_long_recordings_frames_overlap_less(monkeypatch):
    whole = tabulate(trained(), simulated())
    monkeypatch.setattr(frames, "AMPLE_VALUES", whole.features.size // 9)
    assert 0.2 < len(tabulate(trained(), simulated())) / len(whole) < 0.3
