"""Common sources of parameter instability (Stevanović 2011, chapter 5).

Do the coefficients of a VAR drift together?

The thesis asks this in three ways: of recursive least squares, of the paths of Primiceri's model,
and of a model with the factor built in. The first two find a few factors here too. The third does
not give the published factor. Its coefficients have no mean, so the factor must carry their level:
its persistence goes to the limit, and it hardly moves.

Data: US inflation, unemployment and the bill rate to 2006 (Primiceri 2005, extended by Krüger), and
FRED-MD (McCracken and Ng).

![The share of each coefficient's recursive path that two factors
explain.](instability_marginal_r2.png)

![The one factor behind all coefficients, by maximum likelihood. It moves less than its band is
wide.](instability_factor.png)

![Log standard deviations of the shocks in Primiceri's model. They have nearly one shape, in long
chains too: his prior favours steps in a single direction. `k_volatilities=0.1` lets them
differ.](instability_volatility.png)
"""

import numpy as np
import pandas as pd
from _study import Study

import skfavar as sf

study = Study(__doc__)
X = sf.read_panel(study.main_file("primiceri.csv")).data.loc[:"2006"]

# The first window is ten years, of which two quarters serve as lags.
recursive = sf.PathFactors(2).fit(sf.RecursiveVAR(2, min_periods=38).fit(X).paths_)
ours = {
    "explained by two factors": recursive.explained_,
    "correlations above 0.5": recursive.factorability_,
}
study.show("Recursive least squares", pd.DataFrame({"ours": ours}).assign(published=[0.80, 0.58]))
study.show("Number of factors", recursive.select_n_factors().chosen[["map", "map4", "parallel"]])
print("The thesis has 4, 4 and 3, on its own copy of the data.")
study.save(recursive.plot_marginal_r2(), "instability_marginal_r2")
if not study.quick:
    study.save(recursive.plot_linearity(), "instability_linearity")

chain = {"n_draws": study.draws(2000), "burn_in": study.draws(2000), "random_state": 0}
paths = sf.TVPVAR(2, stochastic_volatility=False, **chain).fit(X).paths_
pairs = paths.corr().abs().to_numpy()[np.tri(paths.shape[1], k=-1, dtype=bool)]
ours = {
    "explained by two factors": sf.PathFactors(2, method="static").fit(paths).explained_,
    "correlations above 0.9": (pairs > 0.9).mean(),
}
study.show("Primiceri's model with constant volatility", pd.Series(ours))
print("In the thesis two factors explain nearly everything, and about 0.8 exceed 0.9.")

drifting = sf.TVPVAR(2, **chain).fit(X)
gains = sf.PathFactors(3, method="static").fit(drifting.paths_).marginal_r2_
kinds = ["coefficients"] * 21 + ["relations"] * 3 + ["volatilities"] * 3
study.show("With stochastic volatility: mean R² by factor", gains.groupby(kinds).mean())
print("In the thesis each of these kinds has a factor of its own.")
print(f"The rate shock is most volatile in {drifting.volatility_['tbill'].idxmax():%Y}.")
study.save(drifting.plot([f"log_sd: {name}" for name in X]), "instability_volatility")
dated = {date: drifting.irf("tbill", date, size=1) for date in ("1975Q1", "1981Q3", "1996Q1")}
study.save(sf.plot_responses(dated, X.columns, level=0.68), "instability_responses")

# As in the thesis, volatility is constant, and the first coefficient measures the factor.
search = {"lags": 2, "n_starts": 1 if study.quick else 6, "n_jobs": 1 if study.quick else -1}
variants = {
    "as in the thesis": {"constant": False},
    "a random walk": {"constant": False, "unit_root": True},
    "with a mean": {"constant": True},
}
fits = {
    name: sf.FactorTVPVAR(1, anchors=["inflation: const"], **search, **options).fit(X)
    for name, options in variants.items()
}
rows = {
    name: [fit.rho_.item(), *X.corrwith(fit.factors_["F1"]), fit.loglik_]
    for name, fit in fits.items()
}
rows["published"] = [0.9996, 0.2430, 0.8419, 0.3914, -233.52]
labels = ["persistence", *(f"correlation with {name}" for name in X), "log-likelihood"]
study.show("One factor by maximum likelihood", pd.DataFrame(rows, labels), digits=6)
factor = fits["as in the thesis"].factors_["F1"]
print(f"The first one's standard deviation is {factor.std() / factor.mean():.2%} of its mean.")
study.save(fits["as in the thesis"].plot_factors(), "instability_factor")

panel = (
    study.fred_md(main=False)[0]
    .loc["1959-03" : "1972" if study.quick else "2009-06"]
    .dropna(axis=1)
)
study.show("A whole FAVAR", sf.PathFactors(4).fit(sf.RecursiveFAVAR(4, lags=4).fit(panel).paths_))
print("The thesis finds four factors behind 694 parameters.")
