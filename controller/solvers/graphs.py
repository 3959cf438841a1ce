"""Making, checking and running ONNX graphs. All of it needs the extra `myoctl[onnx]`."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from controller.arrays import Floats, Ints
from controller.errors import InputError, gist
from controller.extras import require

MAX_GRAPH_BYTES = 256 << 20
PROBES = 300  # frames on which a graph is compared with its estimator
# Right graphs of SVMs, forests and linear models were within 0.0001 of each probability, but single
# precision can tip a rare frame over a tree's split.
MAX_DIFFERENCE = 0.001
MAX_DIFFERING_SHARE = 0.01
_INPUT_TYPES = {"tensor(float)": np.float32, "tensor(double)": np.float64}


def _library(name: str) -> Any:
    return require(name, "onnx", "a classifier of your own")


def read(path: Path) -> bytes:
    try:
        if path.stat().st_size > MAX_GRAPH_BYTES:
            raise InputError(f"is larger than {MAX_GRAPH_BYTES >> 20} MB, the limit for a graph")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None


def fit_and_convert(estimator: Any, x: Floats, classes: Ints) -> bytes:
    """The graph of a fitted copy. The user's own estimator is left as it is."""
    converter = _library("skl2onnx")
    name = type(estimator).__name__
    if not hasattr(estimator, "predict_proba"):
        raise InputError(
            f"classifier: {name} has no predict_proba, and rejection needs probabilities; give "
            "a scikit-learn classifier such as CalibratedClassifierCV(SVC(), ensemble=False), "
            "or an .onnx file"
        )
    rows = x.astype(np.float32)
    try:
        fitted = _library("sklearn.base").clone(estimator).fit(rows, classes)
    except (TypeError, ValueError) as error:
        raise InputError(f"classifier: {name} could not be fitted: {gist(error)}") from error
    try:
        with warnings.catch_warnings(action="ignore"):
            graph: bytes = converter.to_onnx(fitted, rows[:1]).SerializeToString()
    except Exception as error:  # each converter fails in its own way
        raise InputError(
            f"classifier: {name} will not convert to ONNX; use parts that skl2onnx supports "
            f"({gist(error)})"
        ) from error
    share = _differing_share(graph, fitted, rows)
    if share > MAX_DIFFERING_SHARE:
        raise InputError(
            f"classifier: the ONNX graph of {name} differs from it on {100 * share:.0f} % of "
            "frames; change its options, or use another classifier"
        )
    return graph


def _differing_share(graph: bytes, fitted: Any, rows: np.ndarray) -> float:
    """Between training frames, as on the frames themselves even a wrong graph may be right."""
    random = np.random.default_rng(0)
    first, second = rows[random.integers(len(rows), size=(2, PROBES))]
    probes = first + random.random((PROBES, 1), np.float32) * (second - first)
    expected = fitted.predict_proba(probes)
    predict = predictor(graph, rows.shape[1], expected.shape[1])
    differences = np.abs([predict(probe) for probe in probes] - expected).max(axis=1)
    return float(np.mean(~(differences <= MAX_DIFFERENCE)))  # NaN differs too


def predictor(graph: bytes, features: int, classes: int) -> Callable[[Floats], Floats]:
    """A function from one feature vector to its probabilities, which runs on one thread."""
    session = _session(graph)
    inputs = session.get_inputs()
    if len(inputs) != 1 or inputs[0].type not in _INPUT_TYPES:
        raise InputError("the graph must have one input, of floats as (frame, feature)")
    row = np.zeros((1, features), _INPUT_TYPES[inputs[0].type])
    feed = {inputs[0].name: row}
    wanted = [session.get_outputs()[-1].name]  # a classifier's labels come first

    def run() -> Floats:
        found = session.run(wanted, feed)[0][0]
        if isinstance(found, dict):  # as skl2onnx gives them by default
            found = [found[label] for label in sorted(found)]
        return np.asarray(found, np.float64)

    def predict(x: Floats) -> Floats:
        row[0] = x
        try:
            return run()
        except Exception:  # a graph that fails on one frame must hold the arm, not end the loop
            return np.full(classes, np.nan)

    try:
        trial = run()
    except Exception as error:
        raise InputError(f"the graph does not run on {features} features: {gist(error)}") from None
    if trial.shape != (classes,) or trial.min() < -1e-3 or abs(trial.sum() - 1) > 1e-2:
        raise InputError(f"the graph's last output must be the probabilities of {classes} classes")
    return predict


def _session(graph: bytes) -> Any:
    onnx = _library("onnx")
    runtime = _library("onnxruntime")
    runtime.disable_telemetry_events()  # in case the user's script loaded it before myoctl
    options = runtime.SessionOptions()
    options.intra_op_num_threads = 1
    options.inter_op_num_threads = 1
    options.log_severity_level = 4
    try:
        fault = next(_faults(onnx.load_model_from_string(graph)), None)
        if fault is None:
            return runtime.InferenceSession(graph, options, ["CPUExecutionProvider"])
    except Exception as error:  # protobuf and onnxruntime share no base class
        raise InputError(f"is not an ONNX graph that can run: {gist(error)}") from None
    raise InputError(fault)


def _faults(message: Any) -> Iterator[str]:
    """What must not run, however deep in subgraphs and functions."""
    for field, value in message.ListFields():
        if field.name in ("external_data", "data_location") and value:
            yield "the graph refers to outside files; save it with its weights inside"
        if field.name == "op_type" and value == "Loop":
            yield "the graph has a Loop, which might never end; export it unrolled, or with a Scan"
        if field.message_type:
            for child in [value] if hasattr(value, "ListFields") else value:
                yield from _faults(child)
