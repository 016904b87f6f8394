import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import toeplitz
from statsmodels.tsa.arima_process import arma_acovf

from skfavar._core.arma.covariance import covariance


@pytest.mark.parametrize(("p", "q"), [(0, 0), (1, 0), (0, 2), (1, 1), (1, 3), (4, 1), (3, 3)])
def test_the_band_is_the_covariance_of_the_transformed_series(p, q):
    ar, ma = [1, -0.6, 0.3, -0.2, 0.1][: p + 1], [1, 0.5, -0.3, 0.2][: q + 1]
    T = 12
    transform = np.eye(T)
    for t in range(p, T):
        transform[t, t - p : t + 1] = ar[::-1]
    dense = transform @ toeplitz(arma_acovf(np.array(ar), np.array(ma), T)) @ transform.T
    band = covariance(p, q, T).band(np.array(ar + ma, dtype=float))
    lower = sum(np.diag(row[: T - j], -j) for j, row in enumerate(band))
    assert_allclose(lower, np.tril(dense), atol=1e-12)
