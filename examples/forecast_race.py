"""The forecast race of Dufour and Stevanović (2013), on FRED-MD.

Which factor model forecasts output, employment and prices best?

Data: FRED-MD (McCracken and Ng), vintage 2024-03, 1959 to 2008.

![Forecasts from 1988 on. Below one, a model beats the autoregression.](race_relative_mse.png)

![One month ahead. A line rises while its model beats the
autoregression.](race_cumulative_errors.png)
"""

import pandas as pd
from _study import Study
from sklearn.pipeline import make_pipeline

import skfavar as sf

study = Study(__doc__)
X = study.fred_md()[0].loc["1959-03":"2008"].dropna(axis=1)
targets = X[["INDPRO", "CE16OV", "CPIAUCSL"]]


def on_factors(forecaster):
    return make_pipeline(sf.PrincipalFactors(4), forecaster)


def diffusion_index(**lags):
    """BIC chooses among six factors, anew at each origin and horizon."""
    return make_pipeline(sf.PrincipalFactors(6), sf.DiffusionIndex("bic", **lags))


# The target is its loadings times the forecast factors, plus an autoregression of the rest.
projected = {"target": "loadings", "idiosyncratic_lags": "bic"}
max_ar = 2 if study.quick else 4  # the highest order that the paper reports
models = {
    "AR": sf.ARMA("bic", ma=0, method="direct", max_ar=6),
    "Unrestricted": diffusion_index(factor_lags="bic", target_lags="bic"),
    "DI": diffusion_index(target_lags=0),
    "DI-AR": diffusion_index(target_lags="bic"),
    "Direct": on_factors(sf.FAVAR("bic", method="direct", max_lags=6, **projected)),
    "Sequential": on_factors(sf.FAVAR("bic", max_lags=6, **projected)),
    **{
        form: on_factors(sf.FAVARMA("auto", ma="auto", form=form, max_ar=max_ar, **projected))
        for form in ("diagonal_ma", "diagonal_ar", "final_ma", "final_ar")
    },
    "ARMA": sf.ARMA(1, ma=1),
}
horizons = [1, 12] if study.quick else [1, 2, 4, 6, 12, 18, 24, 36, 48]
start = "2007-07" if study.quick else "1988-01"
race = sf.backtest(models, X, targets, horizons, start, n_jobs=-1, progress=True)

study.show("MSE relative to the direct autoregression", race.relative_mse("AR").drop(columns="AR"))
published = pd.DataFrame(
    [[0.8706, 0.8457, 0.8958, 0.9443, 0.9443, 0.8971, 0.9019, 0.9132, 0.8985, 0.9700]],
    ["published"],
    list(models)[1:],
)
ours = race.relative_mse("AR").loc[[("INDPRO", 1)], published.columns].set_axis(["ours"])
study.show("INDPRO, one month ahead", pd.concat([ours, published]))
print("The paper's panel is an older vintage of 128 other series: expect the pattern, not digits.")
study.show("One month ahead, against the AR", race.diebold_mariano("AR").xs(1, level="horizon"))
study.save(race.plot_relative_mse("AR"), "race_relative_mse")
study.save(race.plot_cumulative_errors("AR", 1), "race_cumulative_errors")
