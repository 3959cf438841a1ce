import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, signal
from scipy.spatial.distance import cdist
from sklearn.neighbors import KNeighborsClassifier

from controller.decoding.classifiers.nearest import Knn
from controller.decoding.settings import load_settings
from controller.decoding.stage import Learned, each_row
from controller.kernels import neighbours
from controller.solvers import libraries
from firmware_sim.thesis_tables import FILTERS, LIBRARY
from tests.support import extract


class Library:
    """A preset's compiled classifier, over references given as filters or as frames."""

    def __init__(self, preset, channels=1, coupling=None, **changes):
        settings = load_settings(preset).assigned(changes)
        self.features, self.stage = settings.features[0], settings.classifier
        coupling = np.zeros((channels, channels)) if coupling is None else coupling
        shape = self.features.order, self.features.moment_count(256)
        self.metric = libraries.Spectral(*shape, self.stage.distance == "log-ratio", coupling)

    def vectors(self, frames):
        return np.array([extract(self.features, np.atleast_2d(frame)) for frame in frames])

    def from_filters(self, filters):
        """Vectors that hold nothing but these filters' reflection coefficients."""
        vectors = np.zeros((len(filters), len(self.features.terms(1, 256))))
        for vector, a in zip(vectors, np.array(filters), strict=True):
            for order in range(4, 0, -1):
                k = vector[order - 5] = a[-1]
                a = (a[:-1] - k * a[-2::-1]) / (1 - k * k) if order > 1 else a
        return vectors

    def distances(self, references, classes, frames):
        learned = libraries.library(self.metric, references, np.array(classes))
        return -each_row(self.stage.bind, Learned(learned), self.vectors(frames))


def emg(coefficients, random):
    return signal.lfilter([1], [1, *coefficients], random.standard_normal(512))[256:]


def yule_walker(x, order):
    """The autocorrelations, the filter and its residual power."""
    r = np.correlate(x, x, "full")[len(x) - 1 :][: order + 1] / len(x)
    a = np.r_[1, -linalg.solve_toeplitz(r[:-1], r[1:])]
    return r, a, a @ r


def test_the_thesiss_figure_4_10():
    random, erim = np.random.default_rng(0), Library("erim-1986")
    references = erim.from_filters([row for rows in LIBRARY.values() for row in rows])
    classes = [i for i, rows in enumerate(LIBRARY.values()) for _ in rows]
    shares = []
    for filters in FILTERS.values():
        frames = [emg(row, random) for row in filters for _ in range(60)]
        winners = erim.distances(references, classes, frames).argmin(axis=1)
        shares.append(100 * np.bincount(winners, minlength=3) / len(frames))
    figure = [[43.5, 56.5, 0], [2.9, 95.7, 1.4], [0, 11.0, 89.0]]
    assert np.abs(np.array(shares) - figure).max() <= 10


def test_the_fast_distance_equals_filtering_sample_by_sample():
    filters = [rows[0] for rows in LIBRARY.values()]
    x, erim = emg(filters[1], np.random.default_rng(0)), Library("erim-1986")
    expected = []
    for a1, a2, a3, a4 in filters:
        error = sum(
            (x[n] + a1 * x[n - 1] + a2 * x[n - 2] + a3 * x[n - 3] + a4 * x[n - 4]) ** 2
            for n in range(4, 256)
        )
        expected.append(np.log(error / (256 * yule_walker(x, 4)[2])))
    fast = erim.distances(erim.from_filters(filters), [0, 1, 2], [x])[0]
    assert fast == pytest.approx(expected, abs=1e-7)


def test_the_distance_with_gain_is_its_formula_and_zero_to_itself():
    random, coupling = np.random.default_rng(0), np.array([[0.5, -0.2], [-0.2, 0.3]])
    knn = Library("parcor-knn", 2, coupling, **{"features.taper": "none"})
    rows = next(iter(FILTERS.values()))
    frames = [[random.uniform(0.3, 3) * emg(row, random) for _ in range(2)] for row in rows[:5]]
    models = [[yule_walker(x, 8) for x in frame] for frame in frames]

    def formula(frame, reference):
        pairs = list(zip(frame, reference, strict=True))
        gaps = np.array([np.log(own[2] / other[2]) for own, other in pairs])
        shapes = sum(a @ linalg.toeplitz(r) @ a / e - 1 for (r, _, e), (_, a, _) in pairs)
        return shapes + gaps @ coupling @ gaps

    fast = knn.distances(knn.vectors(frames), range(5), frames)
    assert np.allclose(fast, [[formula(f, r) for r in models] for f in models], atol=1e-6)
    assert np.abs(np.diag(fast)).max() < 1e-9 < fast[~np.eye(5, dtype=bool)].min()


@given(st.lists(st.lists(st.floats(-9, 9), min_size=1), min_size=1), st.integers(1, 5))
def test_the_rule_averages_each_classs_k_smallest(classes, k):
    bounds, scores = np.cumsum([0, *map(len, classes)]), np.zeros(len(classes))
    neighbours.sum_of_k(np.concatenate(classes), bounds, np.zeros(k), scores)
    assert -scores == pytest.approx([np.mean(sorted(own)[:k]) for own in classes], abs=1e-9)


def test_euclidean_nearest_neighbour_matches_scikit_learn():
    random = np.random.default_rng(0)
    x, queries, classes = (
        random.normal(size=(90, 7)),
        random.normal(size=(200, 7)),
        np.arange(90) % 3,
    )
    learned = libraries.library(libraries.Euclidean(np.ones(7)), x, classes)
    scores = each_row(Knn(k=1).bind, Learned(learned), queries)
    assert (scores.argmax(axis=1) == KNeighborsClassifier(1).fit(x, classes).predict(queries)).all()
    assert -scores.max(axis=1) == pytest.approx(cdist(queries, x, "sqeuclidean").min(axis=1))
