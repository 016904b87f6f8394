"""The summaries of a backtest's forecasts, for each target and over all."""

from typing import Any

import numpy as np
import pandas as pd

_KEYS = ["target", "horizon", "model"]
_LEVELS = (0.68, 0.9)


def by_target(forecasts: pd.DataFrame, models: pd.Index) -> pd.DataFrame:
    """Mean scores on the dates that every model forecast."""
    error, running = forecasts["actual"] - forecasts["forecast"], forecasts["model"].unique()
    cells = [forecasts[key] for key in ("target", "horizon", "origin")]
    common = error.notna().groupby(cells, sort=False).transform("sum") == len(running)
    columns = {"rmse": error**2, "mae": error.abs()}
    if "crps" in forecasts:
        off = (forecasts["pit"] - 0.5).abs()
        columns |= {name: forecasts[name] for name in ("crps", "log_score")}
        columns |= {f"coverage_{100 * p:g}": (off <= p / 2).where(off >= 0) for p in _LEVELS}
    scores = pd.DataFrame(columns, dtype=float).where(common)
    groups = scores.groupby([forecasts[key] for key in _KEYS], sort=False)
    table = pd.concat([groups["mae"].count().rename("n"), groups.mean()], axis=1)
    order = forecasts["target"].unique(), np.unique(forecasts["horizon"])
    table = table.reindex(
        pd.MultiIndex.from_product([*order, models[models.isin(running)]], names=_KEYS)
    )
    return table.assign(n=table["n"].fillna(0).astype(int), rmse=table["rmse"] ** 0.5)


def over_targets(table: pd.DataFrame, benchmark: Any) -> pd.DataFrame:
    base = table[[model == benchmark for *_, model in table.index]]
    base = base.iloc[np.arange(len(base)).repeat(len(table) // len(base))].set_axis(table.index)
    table, base = table[base["rmse"] > 0], base[base["rmse"] > 0]

    def over(values: pd.Series) -> Any:
        return values.groupby(level=_KEYS[1:], sort=False)

    def geometric(column: str) -> pd.Series:
        return np.exp(over(np.log((table[column] / base[column]).clip(1e-300))).mean())

    ratio = table["rmse"] / base["rmse"]
    columns = {"n_series": over(ratio).count(), "n": over(table["n"]).median()}
    columns |= {"rmse": geometric("rmse"), "worst": over(ratio).max()}
    columns["better"] = over(ratio < 1).mean()
    if "crps" in table:
        columns["crps"] = geometric("crps")
        columns["log_score"] = over(table["log_score"] - base["log_score"]).mean()
        columns |= {name: over(table[name]).mean() for name in table if "coverage" in name}
    return pd.DataFrame(columns)
