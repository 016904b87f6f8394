"""Ridge regression and a random forest as diffusion-index forecasters, on FRED-MD.

Do ridge regression and a forest forecast better than least squares?

Data: FRED-MD (McCracken and Ng), vintage 2024-03, 1960 to 2019.

![Industrial production one month ahead. A line rises while its model beats the
autoregression.](machine_learning.png)
"""

import numpy as np
from _study import Study
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import RidgeCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import skfavar as sf

study = Study(__doc__)
X = study.fred_md()[0].loc["1960":"2019"]
regressors = {
    "least squares": None,
    "ridge": make_pipeline(StandardScaler(), RidgeCV(np.logspace(-1, 4, 20))),
    "forest": RandomForestRegressor(100, min_samples_leaf=5, max_features=1 / 3, random_state=0),
}
models = {"AR": sf.ARMA("bic", ma=0)}
for name, regressor in regressors.items():
    index = sf.DiffusionIndex(factor_lags=3, target_lags=3, estimator=regressor)
    models[name] = make_pipeline(sf.OutlierMasker(), sf.PrincipalFactors(8), index)

start = "2017-01" if study.quick else "2000-01"
race = sf.backtest(models, X, X["INDPRO"], [1, 6], start, refit_every=12, n_jobs=-1)
study.show("MSE relative to the autoregression", race.relative_mse("AR"))
study.show("The 90% model confidence set", race.model_confidence_set(random_state=0), 6)
figure = race.plot_cumulative_errors("AR", 1)[0].figure
figure.savefig(study.figures / "machine_learning.png", dpi=110)
