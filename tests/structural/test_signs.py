"""Rotations under zeros, and what sizes and events do to them."""

from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import null_space
from scipy.stats import ks_2samp

import skfavar as sf
from skfavar._core.structural.rotations import RotationSampler


def sampler_of(zeros):
    return RotationSampler.of([np.zeros((0, zeros[0].shape[1]))] * len(zeros), zeros)


def test_weights_are_the_length_of_the_curve_of_rotations():
    """With three variables and a zero on each of two shocks, one angle traces all rotations."""
    a, b = np.array([[0.0, 0.0, 1.0], [0.0, 0.9, 0.4]])
    angles = np.linspace(0, 2 * np.pi, 20_001)
    first = null_space(a[None]) @ [np.cos(angles), np.sin(angles)]
    second = np.cross(first, b, axis=0)
    second /= np.linalg.norm(second, axis=0)
    Q = np.array([first, second, np.cross(first, second, axis=0)])
    lengths = np.linalg.norm(np.gradient(Q, angles, axis=-1), axis=(0, 1))
    assert_allclose(sampler_of([a[None], b[None]]).weights(Q[:2]), lengths / 2**0.5, rtol=1e-3)


@pytest.mark.parametrize("counts", [(1, 1, 1), (2, 2, 0)])
def test_weighted_draws_do_not_depend_on_the_order_of_the_shocks(counts):
    rng = np.random.default_rng(0)
    zeros, moments = [rng.standard_normal((n, 4)) for n in counts], []
    for order in permutations(range(3)):
        sampler = sampler_of([zeros[j] for j in order])
        Q = sampler.draw(30_000, rng)
        moments.append(np.average(Q[np.argsort(order)] ** 2, axis=-1, weights=sampler.weights(Q)))
    assert np.ptp(moments, axis=0).max() < 0.025


@given(st.integers(3, 6), st.integers(0, 1000))
def test_nested_zeros_need_no_weights(k, seed):
    rng = np.random.default_rng(seed)
    Z = rng.standard_normal((k - 2, k))
    sampler = sampler_of([Z[:1], Z, Z[:0]])
    assert sampler.is_uniform
    assert_allclose(sampler.weights(sampler.draw(10, rng)), 1)
    assert not sampler_of([Z[:1], rng.standard_normal((1, k))]).is_uniform


def white_var(seed=0, T=2000):
    U = np.random.default_rng(seed).standard_normal((T, 3)) @ [[1, 0, 0], [0, 1, 0.3], [0, 0, 1]]
    X = pd.DataFrame(U, pd.date_range("1800-01", periods=T, freq="MS"), ["y", "p", "r"])
    return sf.FAVAR().fit(X), X


def test_rotations_and_bootstrap_draws_do_not_depend_on_the_order_of_the_shocks():
    (var, X), rules = white_var(), {"a": {"y": "+", "r": "0"}, "b": {"r": "+", "p": "0", "y": "+"}}
    one, other = (
        sf.identify(var, X, sf.Signs({s: rules[s] for s in order}, n_draws=3000, random_state=0))
        for order in ("ab", "ba")
    )
    assert one.acceptance_rate == pytest.approx(other.acceptance_rate, rel=0.05)
    for svar in (other, *(s.bootstrap(250, random_state=0) for s in (one, other))):
        impacts = (s.irf("a", 0).draws()["y"] for s in (one, svar))
        assert ks_2samp(*impacts).pvalue > 0.01


@pytest.mark.parametrize("size", [2, -2])
def test_a_size_turns_all_draws_or_none(size):
    var, X = white_var()
    svar = sf.identify(var, X, sf.Signs({"s": {"r": "+"}}, n_draws=300, random_state=0))
    assert_allclose(svar.irf("s", 0, size, on="r").draws()["r"], size)
    with pytest.warns(sf.IdentificationWarning, match="direction in which 'p' moves"):
        scaled = svar.irf("s", 0, size, on="p")
    assert_allclose(scaled.draws()["p"].abs(), 2)
    assert scaled.draws()["p"].median() == pytest.approx(size)
    assert (size * pd.concat([scaled.point, scaled.draws()])["r"] > 0).all()


@pytest.mark.parametrize("date", ["1900Q1", "1900", pd.Period("1900Q1")], ids=repr)
def test_an_event_of_several_periods_is_the_sum_of_their_shocks(date):
    var, X = white_var()
    X.loc["1900-01":"1900-03", "r"] = [-9.0, 40.0, -9.0]
    scheme = sf.Signs({"s": {}}, events={"s": {date: "+"}}, n_draws=100, random_state=0)
    svar = sf.identify(var.fit(X), X, scheme)
    total = (X - var.predict(X)).loc["1900-01" : "1900" if date == "1900" else "1900-03"].sum()
    assert (svar._draws.impact[..., 0] @ np.linalg.solve(var.covariance_, total) > 0).all()
    assert svar.bootstrap(40, random_state=0).irf("s", 0).draws()["r"].gt(0).mean() > 0.8
    with pytest.raises(ValueError, match="at 1966 has no innovation"):
        sf.identify(var, X, sf.Signs({"s": {}}, events={"s": {"1966": "+"}}))
