import itertools
import os
import subprocess
import sys

import numpy as np
import onnx
import pytest
from skl2onnx import to_onnx
from sklearn.base import BaseEstimator, ClassifierMixin, clone
from sklearn.calibration import CalibratedClassifierCV
from sklearn.dummy import DummyClassifier
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.neighbors import KNeighborsClassifier
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

import myoctl as library
from controller.decoding import budget
from controller.training.scoring import score
from firmware_sim.workbench import Plan
from myoctl import InputError
from tests.clockwork import run_wired
from tests.support import (
    ROOT,
    Rehearsal,
    moving,
    simulated,
    trained,
)

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning", "ignore:.*onverge")
LINEAR = make_pipeline(StandardScaler(), LogisticRegression())
ESTIMATORS = {
    "svm": SVC(probability=True, random_state=0),
    "calibrated svm": make_pipeline(
        StandardScaler(), CalibratedClassifierCV(SVC(), ensemble=False)
    ),
    "forest": RandomForestClassifier(20, random_state=0),
    "perceptron": make_pipeline(StandardScaler(), MLPClassifier(16, max_iter=60, random_state=0)),
}


class Homemade(ClassifierMixin, BaseEstimator):
    def fit(self, x, y):
        return self

    def predict_proba(self, x):
        return x


@pytest.fixture
def graph(tmp_path):
    frames = library.features(trained("parcor-lda"), simulated())
    fitted = clone(LINEAR).fit(frames.values, frames.labels)
    onnx.save(to_onnx(fitted, frames.values[:1].astype("f4")), path := tmp_path / "own.onnx")
    return path


@pytest.mark.parametrize("name", ESTIMATORS)
def test_the_stored_graph_gives_scikit_learns_own_probabilities(name, tmp_path):
    library.train(simulated(), classifier=ESTIMATORS[name]).save(tmp_path / "own.npz")
    model = library.load(tmp_path / "own.npz")
    taught, tested = (library.features(model, simulated(seed)) for seed in (1, 2))
    classes = [model.labels.index(label) for label in taught.labels]
    own = clone(ESTIMATORS[name]).fit(taught.values.astype("f4"), classes)
    expected = own.predict_proba(tested.values.astype("f4"))
    assert score(model.header, model.stages, tested.values) == pytest.approx(expected, abs=0.01)
    rig = Rehearsal(model).get_moving()
    rig.inject("rail")
    assert moving(rig.play(None, 1), after_s=0.15) == 0


def test_run_drives_the_arm_with_a_graph_from_elsewhere(myoctl, graph, tmp_path):
    library.train(simulated(), classifier=str(graph)).save(path := tmp_path / "own.npz")
    _, angles = run_wired(myoctl, tmp_path, Plan(), [("rest", 5), ("pronation", 0.8)], path)
    assert angles[-1, 2] > 15


def test_a_graph_for_other_features_or_labels_is_refused(graph):
    with pytest.raises(InputError, match=r"own\.onnx: the graph does not run on \d+ features"):
        library.train(simulated(channels=2), classifier=graph)
    frames = library.features(trained("parcor-lda"), simulated())
    backwards = -np.unique(frames.labels, return_inverse=True)[1]
    fitted = clone(LINEAR).fit(frames.values, backwards)
    onnx.save(to_onnx(fitted, frames.values[:1].astype("f4")), graph)
    with pytest.raises(InputError, match="takes most frames of hand_close for"):
        library.train(simulated(), classifier=graph)


def test_a_graph_that_refers_to_outside_files_is_refused(graph, monkeypatch):
    model = onnx.load(graph)
    model.graph.initializer.append(onnx.numpy_helper.from_array(np.zeros(9), "weights"))
    onnx.save(model, graph, save_as_external_data=True, location="w.bin", size_threshold=0)
    monkeypatch.chdir(graph.parent)
    with pytest.raises(InputError, match="refers to outside files"):
        library.train(simulated(), classifier=graph)


@pytest.mark.parametrize(
    ("classifier", "message"),
    [
        (SVC(), "SVC has no predict_proba.*CalibratedClassifierCV"),
        (KNeighborsClassifier(weights="distance"), "graph of KNeighborsClassifier differs"),
        (Homemade(), "Homemade will not convert"),
        (DummyClassifier(strategy="constant"), "could not be fitted"),
        (__file__, "is not an ONNX graph"),
        ("missing.onnx", "cannot be read"),
    ],
)
def test_what_cannot_be_used_is_refused(classifier, message):
    with pytest.raises(InputError, match=message):
        library.train(simulated(), classifier=classifier)


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "onnxruntime", None)
    with pytest.raises(InputError, match=r"needs the extra myoctl\[onnx\]"):
        library.train(simulated(), classifier=LINEAR)


def test_one_too_slow_for_the_frame_is_refused_by_train_and_by_run(monkeypatch, myoctl, model_file):
    monkeypatch.setattr(budget, "thread_time", itertools.count(step=0.02).__next__)
    with pytest.raises(InputError, match="takes 20 ms a frame here, and its budget is 16 ms"):
        library.train(simulated(), classifier=LINEAR)
    assert "budget" in myoctl("run", model_file, "--board", "none", "--dry-run", status=2).err


def test_a_graph_with_a_loop_is_refused_before_it_runs(graph):
    graph.write_bytes(
        onnx.parser.parse_model("""
            <ir_version: 8, opset_import: ["": 15]>
            endless (float[1, N] x) => (float[1, N] y) {
                always = Constant <value = bool {1}> ()
                y = Loop ("", always, x) <body = turn (int64 i, bool go, float[1, N] a)
                    => (bool again, float[1, N] b) { again = Identity (go)  b = Identity (a) }>
            }""").SerializeToString()
    )
    with pytest.raises(InputError, match="has a Loop"):
        library.train(simulated(), classifier=graph)


WATCHED = """
import os, sys

def watch(event, details):  # it ends the process before onnxruntime could report anything
    if event == "import" and details[0].startswith("onnxruntime"):
        if os.environ.get("ORT_DISABLE_TELEMETRY") != "1":
            os._exit(3)

sys.addaudithook(watch)
from controller.cli import main
sys.exit(main(sys.argv[1:]) or "onnxruntime" not in sys.modules)
"""


def test_onnxruntime_loads_with_telemetry_off_and_writes_nothing_at_home(recording_file, tmp_path):
    library.train(simulated(), classifier=LINEAR).save(tmp_path / "own.npz")
    (home := tmp_path / "home").mkdir()
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("ORT_", "XDG_"))}
    command = [sys.executable, "-c", WATCHED, "decode", tmp_path / "own.npz", recording_file]
    subprocess.run(
        command, env=environment | {"HOME": home}, cwd=ROOT, check=True, capture_output=True
    )
    assert not list(home.iterdir())
