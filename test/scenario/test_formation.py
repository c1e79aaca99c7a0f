"""A formation's places, and their assignment against brute force and SciPy."""

from itertools import permutations

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import maximum_bipartite_matching
from scipy.spatial.distance import cdist, pdist

from ftc_consensus.scenario.formation import assign_places, places

SHAPES = ["circle", "line", "grid"]


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("count", [2, 3, 7, 16])
@pytest.mark.parametrize("dimensions", [2, 3])
def test_places_are_centred_and_a_spacing_apart(shape, count, dimensions):
    spots = places(shape, 0.7, count, dimensions)
    assert spots.shape == (count, dimensions)
    assert np.allclose(spots.mean(axis=0), 0)
    assert np.allclose(np.sort(cdist(spots, spots))[:, 1], 0.7)


def test_known_shapes():
    assert np.allclose(np.linalg.norm(places("circle", 2, 6, 2), axis=1), 2)
    assert places("line", 2, 3, 1).tolist() == [[-2], [0], [2]]
    assert pdist(places("grid", 1, 9, 2)).max() == pytest.approx(8**0.5)


def case(seed, count):
    """Odd seeds start on a lattice at one speed, so that many choices tie."""
    random = np.random.default_rng(seed)
    starts, speed = 2 * random.normal(size=(count, 2)), random.uniform(0.2, 2, count)
    if seed % 2:
        starts, speed = starts.round(), np.ones(count)
    spots = places(SHAPES[seed % 3], 1, count, 2)
    chosen = assign_places(starts, spots, speed)
    assert sorted(chosen) == list(range(count))
    distance = cdist(starts, spots)
    return distance / speed[:, None], distance**2, (np.arange(count), chosen)


@pytest.mark.parametrize("seed", range(60))
def test_against_brute_force(seed):
    count = 2 + seed // 10
    seconds, squares, chosen = case(seed, count)
    every = np.arange(count), np.array(list(permutations(range(count))))
    longest = seconds[every].max(axis=1)
    assert seconds[chosen].max() == pytest.approx(longest.min())
    best = squares[every].sum(axis=1)[longest <= longest.min() + 1e-9].min()
    assert squares[chosen].sum() == pytest.approx(best)


@pytest.mark.parametrize(("seed", "count"), [(0, 200), (1, 60), (2, 60), (3, 30), (4, 30), (5, 99)])
def test_against_scipy(seed, count):
    seconds, squares, chosen = case(seed, count)
    longest = seconds[chosen].max()
    assert (maximum_bipartite_matching(csr_matrix(seconds < longest - 1e-8)) < 0).any()
    best = linear_sum_assignment(np.where(seconds <= longest + 1e-9, squares, 1e9))
    assert squares[chosen].sum() == pytest.approx(squares[best].sum())


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("count", [9, 1001])
def test_robots_already_in_place_stay(shape, count):
    spots = places(shape, 1, count, 2)
    order = np.random.default_rng(0).permutation(count)
    assert (assign_places(spots[order], spots, np.full(count, np.inf)) == order).all()


@pytest.mark.parametrize("shape", SHAPES)
def test_a_swarm_near_its_places_stays_near(shape):
    spots, random = places(shape, 1, 1001, 2), np.random.default_rng(0)
    starts = random.permutation(spots) + random.uniform(-0.1, 0.1, spots.shape)
    chosen = assign_places(starts, spots, np.ones(1001))
    assert sorted(chosen) == list(range(1001))
    assert np.linalg.norm(spots[chosen] - starts, axis=1).max() < 0.2
