import re

import pytest

from controller import InputError
from controller.decoding.settings import Settings, load_settings, preset_names, reconfigure
from controller.settings import schema
from tests.support import ROOT


@pytest.fixture
def config(tmp_path):
    def write(text, encoding="utf-8"):
        (path := tmp_path / "my.yaml").write_bytes(text.encode(encoding))
        return path

    return write


@pytest.mark.parametrize("preset", preset_names())
def test_settings_survive_being_stored(preset):
    settings = load_settings(preset)
    assert schema.parse(Settings, schema.dump(settings)) == settings


@pytest.mark.parametrize("path", sorted(ROOT.glob("config/rigs/*.yaml")), ids=lambda p: p.stem)
def test_each_example_rig_loads_and_changes_something(path):
    assert load_settings(config=path) != load_settings()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("frame: {lenght_ms: 100}", "unknown key frame.lenght_ms; did you mean length_ms?"),
        ("classifier: {k: 0}", "classifier.k must be from 1 to 25"),
        ("classifier: {k: 2.5}", "classifier.k must be a whole number"),
        ("frame: {step_ms: .nan}", "frame.step_ms must be from"),
        ("frame: {step_ms: '31,25'}", "with a point for decimals"),
        ("frame: {step_ms: 200}", "frame.step_ms must not exceed length_ms"),
        ("safety: {rest_s: 0.1}", "safety.rest_s must be from 0.5"),
        ("classifier: svm", "classifier.kind must be one of"),
        ("classifier: lda", "suit only the itakura-saito classifier"),
        ("projection: pca", "which a projection would destroy"),
        ("{features: envelope, classifier: knn}", "rest needs a gate"),
        ("features: {kind: ar, estimator: covariance, coefficients: log-area}", "reflection"),
        ("motions: {point: {hnad: 1}}", "no joint hnad; did you mean hand?"),
        ("motions: {rest: {hand: 1}}", "cannot drive a joint"),
        ("frame: {}\nframe: {}", "line 2: the key frame appears twice"),
        ("frame: [", "line 1: not valid YAML"),
        ("a: &x [1]\nb: *x", "aliases are not read"),
        ("#" * 300_000, "larger than 256 kB"),
    ],
    ids=lambda value: value[:30],
)
def test_a_bad_config_is_refused_by_name(config, text, message):
    with pytest.raises(InputError, match="my.yaml: .*" + re.escape(message)):
        load_settings(config=config(text))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_config_as_people_save_it(config, encoding):
    path = config("# für Tests\r\nPreset: Erim-1986\r\nClassifier:\r\n\tK: 1\r\n", encoding)
    assert load_settings(config=path) == load_settings("erim-1986").assigned({"classifier.k": 1})


def test_a_trained_model_takes_new_limits_but_not_new_features(config):
    settings = reconfigure(load_settings(), config("joints: {hand: {max_speed: 0.5}}"))
    assert [joint.max_speed for joint in settings.joints.values()] == [0.5]
    with pytest.raises(InputError, match="frame differs from what the model was trained with"):
        reconfigure(load_settings(), config("frame: {length_ms: 200}"))


def test_labels_map_to_one_or_several_joints(config):
    settings = load_settings(config=config("motions: {Point: {hand: -1, elbow: 0.5}}"))
    assert settings.shares("point") == (-1, 0, 0, 0, 0.5)
    assert settings.shares("hand_open+supination") == (1, 0, -1, 0, 0)
    assert not any(settings.shares("side_grip"))
