import numpy as np
import pytest
from scipy.spatial.distance import cdist
from sklearn.datasets import make_blobs

from controller.solvers import condensing

X, CLASSES = make_blobs(300, centers=3, cluster_std=0.7, random_state=0)
DISTANCES = cdist(X, X)


def distances(rows, references):
    return DISTANCES[rows][:, references]


def right(references, k):
    """The sum-of-K rule, the slow way."""
    own = (references[CLASSES[references] == label] for label in range(3))
    return np.argmin([np.sort(DISTANCES[:, r])[:, :k].sum(axis=1) for r in own], axis=0) == CLASSES


def condensed(k):
    random = np.random.default_rng(0)
    seeds = condensing.sample(CLASSES, k + 1, random)
    return condensing.hart(distances, CLASSES, k, seeds, random.permutation(300))


@pytest.mark.parametrize("k", [1, 3])
def test_hart_keeps_few_frames_and_gets_all_the_others_right(k):
    references = condensed(k)
    assert len(references) < 100
    assert np.delete(right(references, k), references).all()


def test_pruning_shrinks_the_library_and_keeps_every_frame_right():
    pruned = condensing.prune(distances, CLASSES, 1, condensed(1))
    assert set(pruned) < set(condensed(1))
    assert right(pruned, 1).all()


def test_clustering_settles_with_each_point_nearest_its_own_mean():
    groups = condensing.cluster(X, 3, np.random.default_rng(0))
    nearest = cdist(X, [X[group].mean(axis=0) for group in groups]).argmin(axis=1)
    assert sorted(np.concatenate(groups)) == list(range(300))
    assert all((nearest[group] == i).all() for i, group in enumerate(groups))
