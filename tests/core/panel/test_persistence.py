import numpy as np
import pytest
from scipy.signal import lfilter

from skfavar._core.dynamics.varma import VARMA
from skfavar._core.panel.aggregation import Aggregation
from skfavar._core.panel.loadings import Loadings
from skfavar._core.panel.persistence import with_persistence
from skfavar._core.panel.system import FactorSystem


@pytest.mark.parametrize("step", [1, 3])
def test_residuals_that_were_drawn_in_blocks_give_the_persistence_of_the_original(step):
    rng = np.random.default_rng(0)
    blocks = lfilter([1], [1, -0.85], rng.standard_normal(240_000)).reshape(-1, 12)
    E = np.roll(rng.permutation(blocks).ravel(), 1)[:, None]
    E[np.arange(len(E)) % step > 0] = np.nan
    dynamics = VARMA(np.zeros(1), np.zeros((1, 1, 1)), np.zeros((0, 1, 1)), np.eye(1))
    system = FactorSystem.white(
        Loadings(*np.ones((1, 1)), np.ones((1, 1)), *np.ones((2, 1))), dynamics
    )
    found = with_persistence(system, E, Aggregation(), np.array([step]), kept=11 / 12)
    assert found.persistence.item() == pytest.approx(0.85, abs=0.01)
