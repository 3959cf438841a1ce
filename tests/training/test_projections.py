import numpy as np
import pytest
from scipy import linalg
from scipy.spatial.distance import pdist
from sklearn.datasets import make_blobs, make_circles
from sklearn.decomposition import PCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from controller.decoding.model import Header
from controller.decoding.settings import load_settings
from controller.solvers import discriminant, networks
from controller.solvers.basis import best_basis
from controller.solvers.discriminant import apply_layer
from controller.training import separation
from controller.training.frames import Table
from controller.training.scoring import fit_scoring, score

X, CLASSES = make_blobs(400, 6, centers=4, cluster_std=6, random_state=0)
X = X @ np.random.default_rng(0).normal(size=(6, 6))


def predict(x, classes, **stages):
    features = {"kind": "ar", "order": x.shape[1], "energy": "none"}  # any of the right size
    settings = load_settings("alfaiz-2013").overlaid({"features": features, **stages})
    header = Header(settings, 2048, 1, (0,), tuple("abcd"[: classes.max() + 1]), False)
    fitted = fit_scoring(
        header, Table.of_holds(x, classes, classes, np.ones((len(x), 1)), classes >= 0)
    )
    return score(header, fitted, x).argmax(axis=1)


def same_span(weights, directions):
    return linalg.subspace_angles(weights[:, :-1].T, directions).max() < 1e-4


@pytest.mark.parametrize("rows", [400, 5])
def test_pca_matches_scikit_learn(rows):
    ours = apply_layer(discriminant.pca(X[:rows], 3, standardize=False), X)
    assert np.allclose(np.abs(ours), np.abs(PCA(3).fit(X[:rows]).transform(X)))


def test_lda_finds_scikit_learns_directions_and_total_scatter_adds_more():
    theirs = LinearDiscriminantAnalysis(solver="eigen").fit(X, CLASSES).scalings_
    assert same_span(discriminant.lda(X, CLASSES, 2, 1e-9), theirs[:, :2])
    assert len(discriminant.lda(X, CLASSES, 5, 1e-9)) == 3
    total = discriminant.lda(X, CLASSES, 5, 1e-9, total=True)
    assert len(total) == 5 and same_span(total[:3], theirs[:, :3])


def test_full_shrinkage_leaves_only_the_diagonal():
    two = CLASSES < 2
    first, second = (X[c == CLASSES] for c in range(2))
    direction = (first.mean(axis=0) - second.mean(axis=0)) / (
        first.var(axis=0) + second.var(axis=0)
    )
    assert same_span(discriminant.lda(X[two], CLASSES[two], 1, 1.0), direction[:, None])


def test_ulda_is_lda_with_uncorrelated_outputs():
    weights = discriminant.ulda(X, CLASSES)
    assert same_span(weights, LinearDiscriminantAnalysis().fit(X, CLASSES).scalings_)
    assert np.allclose(np.cov(apply_layer(weights, X).T, bias=True), np.eye(3))


def test_the_lda_classifier_matches_scikit_learn():
    ours = predict(X, CLASSES, projection="none", classifier={"kind": "lda", "shrinkage": 1e-6})
    assert (ours == LinearDiscriminantAnalysis().fit(X, CLASSES).predict(X)).all()
    assert np.mean(ours == CLASSES) < 0.99  # so that the boundaries matter


@pytest.mark.parametrize(
    ("stages", "least", "most"),
    [
        ({"projection": "none"}, 0, 0.7),
        ({"projection": "none", "classifier": "perceptron"}, 0.97, 1),
        ({"projection": {"kind": "nlda", "dimensions": 1, "hidden": 12, "rate": 0.1}}, 0.97, 1),
        ({"projection": {"kind": "som", "side": 12}, "classifier": "knn"}, 0.97, 1),
    ],
)
def test_only_the_nonlinear_stages_part_two_rings(stages, least, most):
    x, classes = make_circles(300, noise=0.05, factor=0.4, random_state=0)
    assert least <= np.mean(predict(x, classes, **stages) == classes) <= most


def test_a_map_keeps_neighbours_together():
    random = np.random.default_rng(0)
    neurons = networks.fit_map(random.random((2000, 2)), 10, 15, random).reshape(100, 2)
    assert np.corrcoef(pdist(neurons), pdist(list(np.ndindex(10, 10))))[0, 1] > 0.95


def test_the_discriminant_basis_is_the_best_of_all_tilings():
    def tilings(level, size):
        halves = tilings(level + 1, size // 2) if level < 3 else []
        return [[level] * size] + [left + right for left in halves for right in halves]

    for seed in range(10):
        energy = np.random.default_rng(seed).random((3, 4, 8))
        maps = energy / energy[:, :1].sum(axis=2, keepdims=True)
        entropy = sum(p * np.log(p / q) for p in maps for q in maps)
        best = max(tilings(0, 8), key=lambda tiling: entropy[tiling, range(8)].sum())
        assert best_basis(energy).tolist() == best


def test_sammon_stress_and_fisher_index_on_known_cases():
    assert separation.sammon_stress(X, -X) == 0
    assert separation.sammon_stress(X, X / 2) == pytest.approx(0.25)
    points = np.array([[-1.0], [1.0], [5.0], [7.0]])
    assert separation.fisher_index(points, np.array([0, 0, 1, 1])) == pytest.approx(9)
