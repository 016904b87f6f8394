"""Long-run variances, bootstrap draws and elimination, and where each test changes its rule."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.api import OLS

import skfavar as sf
from skfavar._core.statistics import accuracy

Y, A, B = np.random.default_rng(0).normal(size=(3, 90)) * [[1.0], [0.3], [0.6]]


@pytest.mark.parametrize("lags", [0, 1, 5, 9])
def test_the_bartlett_statistic_equals_the_quadratic_form_even_with_more_lags_than_rows(lags):
    d, apart = Y[:6], np.abs(np.subtract.outer(np.arange(6), np.arange(6)))
    variance = (d - d.mean()) @ (1 - apart / (lags + 1)).clip(0) @ (d - d.mean())
    assert accuracy.bartlett_t(d, lags) == pytest.approx(d.sum() / np.sqrt(variance))
    constant = [accuracy.bartlett_t(np.full(4, value), lags) for value in (-2.0, 0.0, 2.0)]
    assert constant == [-np.inf, 0, np.inf]


def test_losses_look_white_up_to_the_five_percent_point():
    for frequency in np.linspace(1.3, 1.5, 30):
        e = (d := 3 + np.cos(frequency * np.arange(100))) - d.mean()
        assert accuracy.looks_white(d) == (np.sqrt(100) * (e[1:] @ e[:-1]) / (e @ e) < 1.645)


def test_eighty_one_step_losses_get_a_bartlett_variance():
    short, enough = (sf.clark_west(Y[:n], A[:n], B[:n]) for n in (79, 80))
    assert (short.distribution, enough.distribution) == ("t(7)", "N(0, 1)")
    fit = OLS((2 * (Y - B) * (A - B))[:80], np.ones(80)).fit(
        cov_type="HAC", cov_kwds={"maxlags": 5}
    )
    assert enough.statistic == pytest.approx(fit.tvalues[0])
    assert sf.diebold_mariano(Y, A, B).distribution == "t(89)"


@pytest.mark.parametrize(("horizon", "n"), [(1, 3), (2, 3), (5, 6)])
def test_the_shortest_samples(horizon, n):
    losses = np.column_stack([A, B])
    for test in (
        lambda n: sf.diebold_mariano(Y[:n], A[:n], B[:n], horizon=horizon),
        lambda n: sf.model_confidence_set(losses[:n], horizon=horizon, random_state=0),
    ):
        assert np.all(np.greater(test(n).p_value, 0))
        with pytest.raises(sf.SampleTooShortError, match=f"more than {n - 1} forecasts"):
            test(n - 1)
    sf.model_confidence_set(losses[: 2 * n], block_length=n, n_draws=5)
    with pytest.raises(sf.SampleTooShortError, match=f"need {2 * n} dates"):
        sf.model_confidence_set(losses[: 2 * n - 1], block_length=n)


def test_blocks_are_runs_that_wrap_around_from_any_start():
    indices = accuracy.block_indices(7, 299, 3, np.random.default_rng(0))
    assert len(indices) == 299
    assert set(indices[::3]) == set(range(7))
    assert (np.delete(np.diff(indices), np.s_[2::3]) % 7 == 1).all()


def test_the_block_bootstrap_has_the_variance_of_circular_block_means():
    losses = np.column_stack([Y, A, B])[:24].cumsum(axis=0)
    t, noise = accuracy.bootstrapped_pairs(losses, 4, 2000, np.random.default_rng(0))
    d = losses[:, 0] - losses[:, 2]
    blocks = np.mean([np.roll(d, j) for j in range(4)], axis=0)
    assert t[0, 2] == -t[2, 0] == pytest.approx(d.mean() / blocks.std() * np.sqrt(6), rel=0.05)
    assert_allclose([noise[:, 0, 2].mean(), noise[:, 0, 2].std()], [0, 1], atol=0.06)


def test_the_worst_model_leaves_first_and_p_values_never_fall():
    def pairs(x):
        return np.subtract.outer(x, x)

    t = pairs([1.0, 3.0, 0.0, 2.5])
    # Ranges of 3 or more among all four; of 2.5 without the second; of 1 between the best two.
    draws = [[0, 3, 0, 0], [0, 4, 0, 0], [1, 0, 0, 2.6], [1.5, 0, 0, 0], [0, 0, 2, 0]]
    noise = np.array([pairs(x) for x in draws + [[0, 0, 0, 0]] * 5])
    assert_allclose(accuracy.confidence_set_p_values(t, noise), [0.3, 0.2, 1, 0.2])


def test_the_set_holds_the_models_whose_p_value_reaches_one_less_its_level():
    losses = np.column_stack([Y, Y + A + 0.08, Y + B + 0.6])
    p = sf.model_confidence_set(losses, random_state=0)["p_value"][1]
    for level, included in ((1 - p + 1e-9, True), (1 - p - 1e-9, False)):
        table = sf.model_confidence_set(losses, level, random_state=0)
        assert table["included"].tolist() == [True, included, False]
    assert_allclose(table["loss"], losses.mean(axis=0))
