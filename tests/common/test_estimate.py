import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skfavar._common import estimate
from skfavar._common.estimate import Estimate, StoredDraws

DRAWS = np.random.default_rng(0).normal(size=(200, 4, 3))
POINT = pd.DataFrame(DRAWS[0], pd.RangeIndex(4, name="step"), ["a", "b", "c"])


@pytest.fixture
def result(monkeypatch):
    for module in (estimate.draws, estimate.result):
        monkeypatch.setattr(module, "BLOCK_CELLS", 900)
    return Estimate(POINT, StoredDraws(DRAWS))


def test_bands_are_quantiles(result):
    assert_allclose(result.bands(0.8), np.quantile(DRAWS, [0.1, 0.9], axis=0))
    with pytest.raises(ValueError, match="level must lie between 0 and 1"):
        result.bands(90)
    with pytest.raises(ValueError, match="bootstrap"):
        Estimate(POINT).bands()


def test_apply_comes_before_the_quantiles(result):
    lower = result.apply(lambda frame: frame["a"] - frame["b"]).bands().lower
    assert_allclose(lower["value"], np.quantile(DRAWS[..., 0] - DRAWS[..., 1], 0.05, axis=0))
    reordered = result.apply(lambda frame: frame.sort_values("a")).bands().lower
    assert_allclose(reordered.sort_index(), result.bands().lower)
    with pytest.raises(ValueError, match="same rows and columns"):
        result.apply(lambda frame: frame[frame["a"] > 0])


def test_long_form(result):
    frame = result.to_frame().set_index(["step", "series"])
    expected = [POINT.loc[2, "b"], *np.quantile(DRAWS[:, 2, 1], [0.05, 0.95])]
    assert_allclose(frame.loc[(2, "b"), ["point", "lower", "upper"]], expected)
