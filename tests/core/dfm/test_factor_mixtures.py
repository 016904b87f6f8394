"""Mixtures of dynamic factors: which are open, and how they are settled."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import least_squares

from skfavar._core.dfm.chain import FactorChain
from skfavar._core.dfm.estimation import MaximumLikelihood, Structure
from skfavar._core.dfm.rotation import (
    alignment,
    normalisation,
    oblique_rotation,
    open_mixtures,
    to_anchors,
)
from skfavar._core.errors import RankError
from skfavar._core.linalg.constraints import Constraints
from skfavar._core.panel.system import stack

from ...dense import condition, path_covariance, random_case
from ...helpers import simulate_varma, standardized

Z, PARAMS, SPEC, _ = random_case(0, 2, 1, 2, False, [], 0.0)
L, S, OPEN = PARAMS.loadings, PARAMS.covariance, np.ones((2, 3), dtype=bool)
G = np.array([[0.8, -0.5, 0.3], [0.4, 1.3, -0.6], [0, 0, 1]])


def fixing(shape, cells, H=()):
    point, fixed = np.zeros(shape), np.zeros(shape, dtype=bool)
    for cell, value in cells.items():
        point[cell], fixed[cell] = value, True
    return Constraints(point, fixed, np.reshape(H, (-1, *shape)))


def test_a_rotation_keeps_the_likelihood():
    before, after = (condition(Z, params, {}, 1) for params in (PARAMS, PARAMS.rotated(G)))
    assert after.loglik == pytest.approx(before.loglik)
    assert_allclose(after.factors, before.factors @ G.T, atol=1e-10)


@pytest.mark.parametrize(
    ("on_loadings", "on_ar", "expected"),
    [
        (fixing((5, 3), {}), {}, [[1, 1, 1], [1, 1, 1]]),
        (fixing((5, 3), {(0, 1): 0}), {}, [[1, 0, 1], [1, 1, 1]]),
        (fixing((5, 3), {(0, 0): 1, (0, 1): 0, (0, 2): 0}), {}, [[0, 0, 0], [1, 1, 1]]),
        (fixing((5, 3), {}, np.outer([1, -1, 0, 0, 0], [1, 0, 0])), {}, [[1, 1, 1], [0, 1, 1]]),
        (fixing((5, 3), {}), {(0, 1): 0, (0, 4): 0}, [[1, 0, 0], [1, 1, 1]]),
    ],
)
def test_open_mixtures_are_those_that_keep_the_restrictions(on_loadings, on_ar, expected):
    open_, joint, hidden = open_mixtures(on_loadings, fixing((3, 6), on_ar), 2)
    assert open_.astype(int).tolist() == expected
    assert not joint.any()
    assert not hidden.any()


def test_mixtures_that_are_open_only_together_and_factors_that_no_series_reveals():
    free = Constraints.none(3, 6)
    assert open_mixtures(fixing((5, 3), {(0, 2): 0}), free, 2)[1].tolist() == [[0, 0, 1]] * 2
    hidden = open_mixtures(fixing((5, 3), {(i, 1): 0 for i in range(5)}), free, 2)[2]
    assert hidden.tolist() == [False, True]


def test_normalised_factors_are_white_and_their_loadings_orthogonal():
    H = normalisation(L, S, OPEN)
    assert_allclose((H @ S @ H.T)[:2], np.eye(2, 3), atol=1e-12)
    assert_allclose(H[2], [0, 0, 1])
    latent = (L @ np.linalg.inv(H))[:, :2]
    assert_allclose(latent.T @ latent, np.diag(np.linalg.svd(latent)[1] ** 2), atol=1e-10)
    assert (latent.max(axis=0) > -latent.min(axis=0)).all()
    assert_allclose(normalisation(L @ np.linalg.inv(G), G @ S @ G.T, OPEN) @ G, H, atol=1e-10)

    H = normalisation(L, S, np.array([[False, False, False], [True, True, True]]))
    assert_allclose(H[[0, 2]], np.eye(3)[[0, 2]])
    assert_allclose((H @ S @ H.T)[1], [0, 1, 0], atol=1e-12)


def test_an_anchored_factor_is_the_common_component_of_its_series():
    H = to_anchors(L, S, np.array([1]), np.array([3]), 2)
    assert_allclose(H[1:], [L[3], [0, 0, 1]])
    assert_allclose((H @ S @ H.T)[0], [1, 0, 0], atol=1e-12)
    with pytest.raises(RankError, match="column 1"):
        to_anchors(np.array([L[0], 2 * L[0] + [1e-6, 0, 1]]), S, np.arange(2), np.arange(2), 2)


def test_alignment_undoes_what_is_open_and_no_more():
    assert_allclose(alignment(L @ G, L, OPEN), G, atol=1e-12)
    open_ = np.array([[True, False, True], [False, True, True]])
    H = np.linalg.inv(alignment(L @ G, L, open_))
    assert_allclose((H - np.eye(3))[:2][~open_], 0, atol=1e-12)
    assert_allclose(((L @ G).T @ (L @ G @ H - L))[:2][open_], 0, atol=1e-10)


def test_the_oblique_rotation_minimises_its_weighted_distance():
    on_loadings = fixing((5, 3), {(0, 0): 1, (1, 1): 0.5, (2, 0): 0, (3, 1): 0, (0, 2): 0})
    guide, point = np.random.default_rng(1).normal(size=(5, 3)), on_loadings.point

    def distance(rows):
        turned = L @ np.r_[rows, 0, 0, 1].reshape(3, 3)
        broken = ((turned - point) * np.where(point, 10, 1))[on_loadings.fixed]
        return np.r_[broken, 0.3 * (turned - guide).ravel()]

    found = np.linalg.inv(oblique_rotation(PARAMS, on_loadings, guide, 2))
    assert_allclose(
        found.ravel(), np.r_[least_squares(distance, np.zeros(6)).x, 0, 0, 1], atol=1e-6
    )


def anchored(series):
    cells = {(i, a): float(a == j) for j, i in enumerate(series) for a in range(3)}
    restrictions = fixing((5, 3), cells), Constraints.none(3, 6)
    open_ = open_mixtures(*restrictions, 2)[0]
    return Structure(*restrictions, open_, np.arange(len(series)), np.array(series, dtype=int))


@pytest.mark.parametrize("series", [[], [3], [3, 1]])
def test_anchors_cost_no_parameters_and_other_restrictions_one_each(series):
    structure, free = anchored(series), 15 + 5 + 18 + 6 - 6
    assert structure.only_anchors
    assert [structure.n_parameters(persistent) for persistent in (False, True)] == [free, free + 5]
    restricted = replace(structure, on_ar=fixing((3, 6), {(2, 2): 0}))
    assert not restricted.only_anchors
    assert restricted.n_parameters(False) == free - 1


@pytest.mark.parametrize("series", [[3], [3, 1]])
def test_draws_are_turned_to_their_anchors(series):
    reference = PARAMS.rotated(to_anchors(L, S, np.arange(len(series)), np.array(series), 2))
    chain = FactorChain(Z, SPEC, anchored(series), PARAMS, None)
    mean, draws = chain.finish(stack([PARAMS, PARAMS.rotated(G)]), reference.loadings)
    assert_allclose(draws.loadings, [reference.loadings] * 2, atol=1e-10)
    assert_allclose(draws.ar, [reference.ar] * 2, atol=1e-10)
    assert_allclose(mean.loadings[series], np.eye(len(series), 3), atol=1e-10)


@pytest.fixture(scope="module")
def panel():
    F = simulate_varma(list(PARAMS.ar), [], 120, 0, S)
    noise = 0.5 * np.random.default_rng(1).normal(size=(120, 5))
    return standardized(np.hstack([F @ L.T + noise, F[:, 2:]]))


@pytest.mark.parametrize("zeros", [[], [(0, 0)], [(0, 0), (2, 0), (4, 2)]])
def test_settling_the_rotation_keeps_the_restrictions_and_the_likelihood(panel, zeros):
    cells = {(3, 0): 1, (3, 1): 0, (3, 2): 0} | dict.fromkeys(zeros, 0)
    restrictions = fixing((5, 3), cells), Constraints.none(3, 6)
    structure = Structure(*restrictions, open_mixtures(*restrictions, 2)[0], np.r_[0], np.r_[3])
    fit = MaximumLikelihood(SPEC, structure, 1e-6, 10, 1e-7).fit(panel[:40], 1, 0)
    dense = condition(panel[:40], fit.params, {}, 1)
    assert {cell: fit.params.loadings[cell] for cell in cells} == cells
    assert fit.path[-1] == pytest.approx(dense.loglik)
    assert_allclose(fit.factors, dense.factors, atol=1e-7)
    assert np.mean(
        fit.factors[2:, 1] ** 2 + dense.factor_covariance[:, 1, :, 1].diagonal()[2:]
    ) == pytest.approx(1)


def test_a_refit_resumes_from_white_factors_and_returns_to_its_anchors(panel):
    method = MaximumLikelihood(SPEC, anchored([3, 1]), 1e-6, 200, 1e-7)
    first = method.fit(panel, 1, 0)
    white = method.unanchored(first.params)
    assert_allclose(path_covariance(white.ar, white.covariance, 1)[:2], np.eye(2, 3), atol=1e-8)
    assert replace(method, structure=anchored([])).unanchored(PARAMS) is PARAMS
    again = method.refit(panel, first.params)
    assert again.path[0] == pytest.approx(first.path[-1])
    assert_allclose(again.params.loadings[[3, 1]], np.eye(2, 3))
    assert_allclose(again.factors, first.factors, atol=0.02)
    free = replace(method, structure=anchored([]))
    assert free.refit(panel, replace(white, ar=50 * white.ar)).path == first.path


def test_an_explosive_mean_of_stationary_draws_gives_way_to_the_nearest_draw():
    ar, chain = np.zeros((3, 2, 3, 3)), FactorChain(Z, SPEC, anchored([]), PARAMS, None)
    ar[0, 0, 0, 1], ar[1, 0, 1, 0], ar[2, 0, 0, 1] = 7.0, 6.0, 1.0
    for size, expected in ((1.0, ar[2]), (0.4, 0.4 * ar.mean(axis=0))):
        draws = stack([replace(PARAMS, ar=size * own) for own in ar])
        assert_allclose(chain.finish(draws, L)[0].ar, expected)
