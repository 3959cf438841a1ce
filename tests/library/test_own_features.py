import json

import numpy as np
import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

import myoctl as library
from controller.errors import naming, option
from myoctl import InputError, Recording
from tests.kernels.test_standard import COUNTS, PLAIN
from tests.support import Rehearsal, moving, simulated, trained


def test_a_recording_gives_its_arrays_back_and_splits_by_repetition():
    samples, labels = np.arange(12.0).reshape(6, 2), ["a", "", "rest", "a", "a", "rest"]
    recording = Recording.from_arrays(samples, labels, [1, 1, 1, 2, 2, 3], rate_hz=100)
    assert np.array_equal(recording.samples, samples) and recording.labels.tolist() == labels
    taught, tested = recording.split([2])
    assert taught.repetitions.tolist() == [1, 1, 1, 3]
    assert np.array_equal(tested.samples, samples[3:5])


def test_a_split_keeps_the_margins_of_a_trial_with_it():
    trial = ["rest", "", "a", ""]
    _, tested = Recording.from_arrays(np.arange(8), trial * 2, rate_hz=100).split(2)
    assert tested.samples.ravel().tolist() == [4, 5, 6, 7]


def test_features_need_no_model_and_are_those_that_training_takes():
    chosen = ["MAV", {"kind": "wamp", "threshold": 0.5}, "wavelet-packets"]
    config = {"frame": {"length_ms": 16, "step_ms": 16}}
    model = library.train(simulated(), config=config, features=chosen)
    for untrained, expected in (
        (library.features(chosen, simulated(), config), library.features(model, simulated())),
        (library.features("parcor-knn", simulated()), library.features(trained(), simulated())),
    ):
        np.testing.assert_equal(vars(untrained), vars(expected))


def test_an_unlabelled_recording_has_features_too():
    frames = library.features("rms", Recording.from_arrays(simulated().samples, rate_hz=2048))
    assert frames.names == [f"ch{n}.rms" for n in (1, 2, 3, 4)]
    assert np.mean(frames.values**2) == pytest.approx(1, rel=0.05)


@pytest.mark.parametrize(
    ("classifier", "kind"), [("LDA", "lda"), ("knn", "knn"), (LinearDiscriminantAnalysis(), "onnx")]
)
def test_every_standard_feature_is_saved_and_runs_live(classifier, kind, tmp_path):
    model = library.train(simulated(), features=[*PLAIN, *COUNTS], classifier=classifier)
    model.save(tmp_path / "own.npz")
    model = library.load(tmp_path / "own.npz")
    assert model.header.settings.classifier.kind == kind
    assert moving(Rehearsal(model).get_moving().play(None, 0.3)) > 0.5


def test_decode_takes_a_recording():
    recording = simulated(seed=2).split(1)[1]
    decided = library.decode(trained(), recording)
    np.testing.assert_equal(vars(decided), vars(library.decode(trained(), recording.samples)))


def test_compare_and_cross_validate_give_the_commands_figures(myoctl, recording_file):
    recording = library.read(recording_file)
    results = library.compare(recording, "parcor-lda", sweep={"features": ["skew", "mav"]})
    assert list(results) == ["parcor-lda features=mav", "parcor-lda features=skew"]
    best = library.cross_validate(recording, features="mav")
    assert best == results["parcor-lda features=mav"]
    words = ["--preset", "parcor-lda", "--sweep", "features=mav", "--json"]
    (printed,) = json.loads(myoctl("compare", recording_file, *words).out)["results"].values()
    assert vars(best).items() <= printed.items()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: library.train(simulated(), classifier="ldaa"), "did you mean lda"),
        (lambda: library.train(simulated(), features=["mav", "x"]), "features.1.kind must be"),
        (lambda: library.features(trained(), simulated(), {}), "config cannot change"),
        (lambda: library.features(simulated(), ["mav"]), "recording must be"),
        (lambda: library.compare(simulated(), sweep={"classifier.k": 3}), "sweep must be like"),
        (lambda: library.decode(trained(), simulated(channels=2)), "has 2 channels"),
        (lambda: simulated().split([1, 2, 3]), r"repetitions must be some of \[1, 2, 3\]"),
        (lambda: simulated().split([1, 9]), "repetitions must be"),
    ],
)
def test_a_bad_argument_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_a_command_that_calls_the_library_still_names_flags():
    with naming("flags"), naming("arguments"):
        assert option("rate_hz", 500) == "--rate 500"
    with naming("arguments"):
        assert option("rate_hz", 500) == "rate_hz=500"


def test_training_names_an_argument_in_python_and_a_flag_in_a_command(
    myoctl, recording_file, tmp_path
):
    with pytest.raises(InputError, match="check `channels`"):
        library.train(simulated(), channels=[9])
    words = ["train", recording_file, "-o", tmp_path / "a.npz", "--channels", "ch9"]
    assert "check --channels" in myoctl(*words, status=2).err
