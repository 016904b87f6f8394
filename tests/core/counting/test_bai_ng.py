import numpy as np

from skfavar._core.counting.bai_ng import choose_n_factors, residual_variances


def test_in_a_wide_panel_a_criterion_that_falls_again_is_capped_and_not_cut_short():
    """A first local minimum is the choice only where noise alone could make it fall."""
    rng = np.random.default_rng(0)
    U, V = (np.linalg.qr(rng.standard_normal((n, 100)))[0] for n in (200, 100))
    Z = U * np.sqrt(np.r_[500, [10] * 14, [0.01] * 85]) @ V.T
    variances = residual_variances(Z, 13)
    assert np.log(variances[0] / variances[1]) < np.log(100) / 100 * 1.7
    assert choose_n_factors(Z, "icp2", variances * np.r_[0.95, [1] * 12]) == (13, True)
