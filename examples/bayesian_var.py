"""A Bayesian VAR in levels, after Giannone, Lenza and Primiceri (2015).

Does a prior chosen by the data forecast better than least squares?

Their race has seven US series in levels, five lags, and a refit in every quarter from 1975 to 2008.
They also estimate the prior's scales and average over the hyperparameters. Here the scales are
those of AR(1)s, the hyperparameters are at their mode, and the forecast is that of the posterior
mean. A last table shows what `robust=True` makes of 2020. Data: theirs, from Stock and Watson;
and FRED-MD (McCracken and Ng 2016).

![Growth and inflation as forecast at the end of 2008](bayesian_var.png)
"""

import warnings
from itertools import product

import numpy as np
import pandas as pd
from _study import Study

import skfavar as sf

study = Study(__doc__)
X = 100 * pd.read_csv(study.main_file("studies/glp_medium.csv"), index_col=0)
X.index = pd.PeriodIndex(X.index, freq="Q")
names = {"RGDP": "Real GDP", "PGDP": "GDP deflator", "FedFunds": "Funds rate"}

bayesian = sf.FAVAR(5, shrinkage=sf.Minnesota(random_walk=True))
models = {"least squares": sf.FAVAR(5), "prior": bayesian}
with warnings.catch_warnings(action="ignore", category=sf.ExplosiveRootWarning):  # in levels
    race = sf.backtest(models, X, X[list(names)], 1, "2000Q1" if study.quick else "1975Q1")
errors = race.forecasts.eval("error = (forecast - actual) ** 2")
table = errors.pivot_table("error", "target", "model").loc[list(names)]
table["published: least squares"] = [19.15, 2.26, 1.82]  # Table 2 of their draft of 2013
table["published: prior"] = [7.97, 1.35, 1.03]
study.show("MSE a quarter ahead, in annualised percent", table.rename(names), 2)

study.show("The prior on the whole sample", bayesian.fit(X).shrinkage_)
fan = sf.forecast_panel(bayesian, X, 12, random_state=0)
rates = fan.apply(lambda path: pd.concat([X[-4:], path]).diff(4)[4:] / 4)
titles = {"RGDP": "Real GDP", "PGDP": "GDP deflator"}
study.save(rates.plot(list(titles), titles=titles, units="Percent over a year"), "bayesian_var")

data = sf.read_panel(study.other_file("fred_md_2*.csv")).data.loc["1985":]
logged = ["PAYEMS", "DPCERA3M086SBEA", "PCEPI", "CPIAUCSL", "INDPRO"]
monthly = data[["UNRATE", "FEDFUNDS"]].join(100 * np.log(data[logged]))
rows = {}
for end, robust in [("2019", False), *product(["2020-06", "2023"], [False, True])]:
    sample = monthly.loc[:end]
    model = sf.FAVAR(13, shrinkage=sf.Minnesota(random_walk=True, n_draws=2), robust=robust)
    own = sf.identify(model.fit(sample), sample, sf.Recursive()).irf("UNRATE", 24).point["UNRATE"]
    rows[end, robust] = {"tightness": model.shrinkage_.tightness, **own[[0, 6, 24]]}
table = pd.DataFrame(rows).T.rename_axis(["end", "robust"])
study.show("With 2020: unemployment after its own innovation, by month", table, 2)
