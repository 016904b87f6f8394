"""What a routine expects to allocate is of the order of what it does allocate."""

import tracemalloc

import numpy as np
import pytest

import skfavar as sf
from skfavar._core.arrays import lag_matrix
from skfavar._core.dfm.guesses import Guesses
from skfavar._core.dfm.layout import Observations
from skfavar._core.dfm.parameters import Specification
from skfavar._core.dfm.posterior import Posterior
from skfavar._core.dynamics.varma import VARMA
from skfavar._core.limits import VARIABLE, check_memory
from skfavar._core.linalg.regression import least_squares

from ..dense import random_case

Z = np.random.default_rng(0).normal(size=(600, 20))
VAR = VARMA(np.zeros(20), np.eye(20)[None] / 2, np.zeros((0, 20, 20)), np.eye(20))


def smooth():
    panel, params, spec, _ = random_case(0, 8, 0, 4, False, [], 0.0, T=400)
    Posterior(params, Observations.of(panel, spec).layout).covariances()


JOBS = {
    "lags": lambda: lag_matrix(Z, 40),
    "regression": lambda: least_squares(Z.reshape(20, 600), Z[:20], np.ones(600)),
    "responses": lambda: VAR.responses(np.ones((20, 500)), 60),
    "intervals": lambda: VAR.fill_covariance(np.ones((25, 20), dtype=bool), 25),
    "band": smooth,
    "starts": lambda: Guesses(Z, Specification(4, 0, 1), np.random.default_rng(0)).has_identity(40),
    "confidence set": lambda: sf.model_confidence_set(Z, random_state=0),
    "long confidence set": lambda: sf.model_confidence_set(Z.reshape(-1, 2), random_state=0),
}


@pytest.mark.parametrize("job", JOBS)
def test_a_job_is_refused_well_below_its_peak_and_allowed_well_above(job, monkeypatch):
    JOBS[job]()  # whatever is allocated only once
    tracemalloc.start()
    try:
        JOBS[job]()
        peak = tracemalloc.get_traced_memory()[1] / 1e9
    finally:
        tracemalloc.stop()
    monkeypatch.setenv(VARIABLE, str(8 * peak))
    JOBS[job]()
    monkeypatch.setenv(VARIABLE, str(peak / 2))
    with pytest.raises(ValueError, match="would need about"):
        JOBS[job]()


def test_the_limit_is_eight_gigabytes_of_floats(monkeypatch):
    monkeypatch.delenv(VARIABLE, raising=False)
    check_memory(1e9, "It")
    with pytest.raises(ValueError, match=r"about 8\.08 GB of memory, and the limit is 8 GB"):
        check_memory(1.01e9, "It")
