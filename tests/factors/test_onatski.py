import numpy as np
from numpy.testing import assert_allclose
from scipy.stats import ks_2samp

from skfavar._core.counting.shocks import gap_ratios, noise_eigenvalues, onatski_p_values


def test_the_null_distribution_has_his_critical_values():
    ratios = gap_ratios(noise_eigenvalues(80, 40, 12_000, np.random.default_rng(0)), 8)
    critical = np.quantile(np.maximum.accumulate(ratios, axis=1), 0.95, axis=0)
    assert_allclose(critical[[0, 1, 3, 7]], [4.52, 5.73, 7.01, 8.59], rtol=0.06)


def test_the_bidiagonal_form_has_the_eigenvalues_of_a_dense_matrix():
    rng = np.random.default_rng(0)
    waves = rng.standard_normal((2000, 5, 8, 2)) @ [1, 1j] / np.sqrt(2)
    dense, ours = np.linalg.svd(waves, compute_uv=False) ** 2, noise_eigenvalues(5, 8, 2000, rng)
    assert (
        min(
            ks_2samp(a, b).pvalue
            for a, b in zip(np.transpose(dense), np.transpose(ours), strict=True)
        )
        > 0.005
    )


def test_p_values_follow_the_widest_ratio_after_the_null():
    values = 100 - np.cumsum([0, 8.59 * 4.52, 4.52, *np.ones(37)])
    Z = np.fft.irfft(np.diag(np.sqrt(values), -1)[:, :40], 150, axis=0)
    rng = np.random.default_rng(0)
    assert_allclose(onatski_p_values(Z, 8, rng)[0], 0.05, atol=0.012)
    assert_allclose(onatski_p_values(Z, 2, rng)[1], 0.05, atol=0.012)
