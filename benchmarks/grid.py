"""Bork's grid of 104 models, on every core."""

from pathlib import Path

import skfavar as sf

from ._measure import bbe, duration, report, timed


def run(data: Path) -> None:
    X, model = bbe(data)[0], sf.DynamicFactors(observed="FYFF")
    seconds, grid = timed(
        lambda: sf.select_dynamic_factors(model, X, range(2, 10), range(1, 14), n_jobs=-1)
    )
    converged = f"{grid.table['converged'].sum()} of {len(grid.table)} converged"
    report("3 to 10 factors, 1 to 13 lags", f"{duration(seconds)}; {converged}")
    report("ICp2 on the residuals", f"{grid.chosen['icp2'][0] + 1} factors")
