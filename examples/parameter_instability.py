"""Common sources of parameter instability (Stevanović 2011, chapter 5).

Do the coefficients of a VAR drift together?

Data: US inflation, unemployment and the bill rate to 2006 (Primiceri 2005, extended by Krüger), and
FRED-MD (McCracken and Ng).

![The share of each coefficient's recursive path that two factors
explain.](instability_marginal_r2.png)

![The one factor behind all coefficients, by maximum likelihood.](instability_factor.png)
"""

import pandas as pd
from _study import Study

import skfavar as sf

study = Study(__doc__)
X = sf.read_panel(study.main_file("primiceri.csv")).data.loc[:"2006"]

recursive = sf.PathFactors(2).fit(sf.RecursiveVAR(2).fit(X).paths_)
ours = {
    "explained by two factors": recursive.explained_,
    "correlations above 0.5": recursive.factorability_,
}
study.show("Recursive least squares", pd.DataFrame({"ours": ours}).assign(published=[0.80, 0.58]))
print("The data are a later vintage, and the thesis does not state its first window.")
study.show("Number of factors", recursive.select_n_factors().chosen)
study.save(recursive.plot_linearity(), "instability_linearity")
study.save(recursive.plot_marginal_r2(), "instability_marginal_r2")

chain = {"n_draws": study.draws(2000), "burn_in": study.draws(2000), "random_state": 0}
drifting = sf.TVPVAR(2, **chain).fit(X)
study.show("Primiceri's model", sf.PathFactors(2).fit(drifting.paths_))
print(f"The rate shock is most volatile in {drifting.volatility_['tbill'].idxmax():%Y}.")
study.save(drifting.plot([f"log_sd: {name}" for name in X]), "instability_volatility")
dated = {date: drifting.irf("tbill", date, size=1) for date in ("1975Q1", "1981Q3", "1996Q1")}
study.save(sf.plot_responses(dated, X.columns, level=0.68), "instability_responses")

rows, search = {}, {"lags": 2, "n_starts": 1 if study.quick else 6, "n_jobs": -1}
for name, constant in (("no mean, as in the thesis", False), ("with a mean", True)):
    fit = sf.FactorTVPVAR(1, constant=constant, **search).fit(X)
    rows[name] = [fit.rho_.item(), abs(fit.factors_["F1"].corr(X["unemployment"])), fit.loglik_]
    if not constant:
        study.save(fit.plot_factors(), "instability_factor")
rows["published"] = [0.9996, 0.8419, -233.52]
columns = ["persistence", "correlation with unemployment", "log-likelihood"]
study.show("One factor by maximum likelihood", pd.DataFrame(rows, columns).T, digits=6)
print("Without a mean, the factor carries the coefficients' level, and so must be persistent.")
if not study.quick:
    study.show("A second factor", sf.likelihood_ratio(fit, sf.FactorTVPVAR(2, **search).fit(X)))

panel = (
    study.fred_md(main=False)[0]
    .loc["1959-03" : "1972" if study.quick else "2009-06"]
    .dropna(axis=1)
)
study.show("A whole FAVAR", sf.PathFactors(4).fit(sf.RecursiveFAVAR(4, lags=4).fit(panel).paths_))
print("The thesis finds four factors behind 694 parameters.")
