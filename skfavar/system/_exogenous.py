"""Taking a model's exogenous columns out of its panel: no shock or forecast concerns them."""

from dataclasses import dataclass, replace

import numpy as np

from .._core.arrays import Floats, Ints, Mask
from .._core.panel.system import FactorSystem, take
from ._reduced import Reduction, Refit


def _of_series(system: FactorSystem, kept: Mask) -> FactorSystem:
    return FactorSystem(take(system.loadings, kept), system.dynamics, system.persistence[kept])


@dataclass(frozen=True)
class BesideExogenous:
    """Refits on a simulated panel, beside which those columns stand as they were."""

    inner: Refit
    kept: Mask
    values: Floats  # (T, n_exogenous)

    def __call__(
        self, panel: Floats, factors: Floats, rng: np.random.Generator
    ) -> tuple[FactorSystem, Floats]:
        whole = np.empty((len(panel), len(self.kept)))
        whole[:, self.kept], whole[:, ~self.kept] = panel, self.values
        system, F = self.inner(whole, factors, rng)
        panel[:] = whole[:, self.kept]
        return _of_series(system, self.kept), F


def without_series(reduction: Reduction, dropped: Ints) -> Reduction:
    r, kept = reduction, ~np.isin(np.arange(len(reduction.series)), dropped)
    if kept.all():
        return r
    place = np.append(np.where(kept, kept.cumsum() - 1, -1), -1)

    def moved(series: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(int(place[i]) for i in series if kept[i])

    return replace(
        r,
        system=_of_series(r.system, kept),
        series=r.series[kept],
        observed=place[r.observed],
        panel=r.panel[:, kept],
        aggregation=r.aggregation.among(kept),
        refit=r.refit and BesideExogenous(r.refit, kept, r.as_fitted.panel[:, ~kept]),
        given=None if r.given is None else r.given[:, kept],
        training=r.training and replace(r.training, panel=r.training.panel[:, kept]),
        loaded=moved(r.loaded),
        block=replace(r.block, series=moved(r.block.series)),
    )
