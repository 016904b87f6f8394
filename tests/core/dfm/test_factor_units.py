"""The one-step model in the user's units is the standardised model, rescaled."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skfavar._core.dfm.units import Units
from skfavar._core.panel.aggregation import Aggregation
from skfavar._core.panel.system import stack
from skfavar._core.pca.components import Scaling

from ...dense import random_case

# Column 1 is observed, 2 is a quarterly sum, 3 is constant and 5 is empty.
ORDER = np.array([2, 0, 4, 1])
MEAN, SCALE = np.array([1, -2, 6, 4, 5, np.nan]), np.array([0.5, 3, 2, 1, 4, 1])
_, PARAMS, SPEC, _ = random_case(0, 2, 1, 2, True, ["sum"], 0.0, N=3)
UNITS = Units(
    SPEC, Scaling(MEAN, SCALE, np.isin(np.arange(6), ORDER)), ORDER, Aggregation({2: "sum"})
)


def common_part(F):
    Y = np.zeros((len(F), 6))
    Y[:, ORDER] = np.c_[F @ PARAMS.loadings.T, F[:, 2]]
    return MEAN / [1, 1, 3, 1, 1, 1] + SCALE * Y


def test_the_system_gives_the_same_paths():
    rng, unit, system = np.random.default_rng(0), np.r_[1, 1, 3], UNITS.system(PARAMS, np.zeros(6))
    F, U = rng.normal(size=(2, 9, 3))
    for t in range(2, 9):
        F[t] = PARAMS.ar[0] @ F[t - 1] + PARAMS.ar[1] @ F[t - 2] + U[t]
    own = F * unit + [0, 0, -2]
    assert_allclose(UNITS.factors(F), own)
    assert_allclose(system.dynamics.simulate(own[:2], U[2:] * unit), own[2:])
    assert_allclose(system.dynamics.covariance, np.diag(unit) @ PARAMS.covariance @ np.diag(unit))
    assert_allclose(system.loadings.common(own), common_part(F))
    variance = sum(PARAMS.variances * PARAMS.persistence ** (2 * j) for j in range(200))
    assert_allclose(system.loadings.variance[ORDER], np.r_[variance * SCALE[ORDER[:3]] ** 2, 0])
    assert_allclose(system.persistence[ORDER], np.r_[PARAMS.persistence, 0])
    stacked = UNITS.system(stack([PARAMS] * 4), np.zeros(6))
    assert_allclose(stacked.loadings.intercept, [system.loadings.intercept] * 4)
    assert_allclose(stacked.dynamics.intercept, [system.dynamics.intercept] * 4)


def test_r2_counts_the_errors_of_the_published_values():
    F = np.random.default_rng(0).normal(size=(4 + 9, 3))
    Y = common_part(F)
    X = Y[4:].copy()
    X[:, 2] = Y[4:, 2] + Y[3:-1, 2] + Y[2:-2, 2]
    X += SCALE * [0.5, 0, -0.2, 0, 0.1, 0]
    X[1:, 2] = X[3, 0] = np.nan
    assert_allclose(UNITS.r2(X, F, PARAMS.loadings), [0.75, 1, 0.96, 0, 0.99, np.nan], atol=1e-12)


@pytest.mark.parametrize(
    ("kinds", "T", "least", "lead"), [(1, 9, 0, 4), (1, 2, 9, 7), (0, 9, 0, 0), (0, 1, 0, 3)]
)
def test_blank_rows_make_room_for_aggregates_and_lags(kinds, T, least, lead):
    spec = random_case(0, 2, 1, 2, True, ["sum"] * kinds, 0.0, N=3)[2]
    Z = np.random.default_rng(0).normal(size=(T, 6))
    found = Units(spec, UNITS.scaling, ORDER, UNITS.aggregation).standardize(
        MEAN + SCALE * Z, least
    )
    assert_allclose(found, np.vstack([np.full((lead, 4), np.nan), Z[:, ORDER]]))
