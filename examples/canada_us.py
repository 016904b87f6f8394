"""Canada as a small open economy (Stevanović 2011, chapters 3 and 4).

How does a US credit shock reach Canada, and do US factors help to forecast it?

Each country has its own factors, and Canada's do not enter the US equations. The thesis has no such
block, so its own models run beside this one. Its panel has other series, with Canadian credit
spreads, which ours lacks. The race has three of its ten models, two of its three targets and three
of its nine horizons.

Data: the Canadian panel of Fortin-Gagnon, Leroux, Stevanović and Surprenant, and FRED-MD (McCracken
and Ng).

![A shock to the US credit spread, 1986 to 2009, in the model with a US
block.](canada_us_responses.png)

![Forecasts of employment and prices, 1998 to 2008. The US block brings no clear
gain.](canada_us_race.png)
"""

import pandas as pd
from _study import Study
from sklearn.pipeline import make_pipeline

import skfavar as sf

study = Study(__doc__)
n_jobs = 1 if study.quick else -1  # a quick run is over before workers would have started
canada = sf.read_panel(study.main_file("canada_lcdma.csv")).data
us, us_codes = study.fred_md(main=False)
# The file differences interest, unemployment and log exchange rates; the thesis has their levels.
rates = canada.columns.str.match(r"BANK_|PC_PAPER|GOV_|MORTG|TBILL_.M$|UNEMP_[A-Z]+$|...CAD_")
canada.loc[:, rates] = canada.loc[:, rates].cumsum()
spreads = {
    "US_SPREAD": us["BAA"] - us["GS10"],
    "US_AAA_SPREAD": us["AAA"] - us["GS10"],
    "US_SHORT_SPREAD": us["BAA"] - us["GS1"],
}
pooled = canada.assign(**spreads).loc["1986":"2009-11"]  # the one panel of chapter 4
canada = canada.drop(columns=["WTISPLC", "DJ_CLO", "SP500"])  # these are not Canadian
us = us.assign(SPREAD=us["BAA"] - us["GS10"]).loc["1981":"2009-11"].dropna(axis=1).add_prefix("US_")
both = canada.join(us, how="inner")
logged = ["IP_new", "EMP_CAN", "CPI_ALL_CAN", "IPPI_CAN", "CRE_BUS", "M_BASE1"]
codes = us_codes.add_prefix("US_").to_dict() | dict.fromkeys(logged, 5) | {"USDCAD_new": 4}
tcodes = {name: codes.get(name, 1) for name in both}


def open_economy(n_canadian: int, lags: int | str, **options):
    """Four US factors, as in the credit study, whose equations have no Canadian lags."""
    groups = {"US": us.columns, "Canada": canada.columns}
    factors = sf.PrincipalFactors({"US": 4, "Canada": n_canadian}, groups=groups)
    foreign = ["US1", "US2", "US3", "US4"]
    return make_pipeline(factors, sf.FAVAR(lags, block_exogenous=foreign, **options))


# Chapter 4. Every Canadian series may react to the US spread within the month.
X = both.loc["1986":]
order = sf.Timing(["US_SPREAD", "CPI_ALL_CAN", "UNEMP_CAN", "M_BASE1", "TBILL_3M", "USDCAD_new"])
thesis = make_pipeline(sf.PrincipalFactors(6), sf.FAVARMA(2, ma=1)).fit(pooled)
svars = {
    "US block": sf.identify(open_economy(5, 2).fit(X), X, order, tcodes),
    "as in the thesis": sf.identify(thesis, pooled, order),
}
published = pd.DataFrame.from_dict(
    {
        "US_SPREAD": [0.881, 0.463],
        "EMP_CAN": [0.569, 0.516],
        "UNEMP_CAN": [0.084, 0.840],
        "CPI_ALL_CAN": [0.021, 0.912],
        "IPPI_CAN": [0.503, 0.494],
        "TBILL_3M": [0.395, 0.960],
        "CRE_BUS": [0.343, 0.405],
        "USDCAD_new": [0.020, 0.787],
    },
    orient="index",
    columns=["share", "R²"],
)
ours = {
    name: pd.DataFrame({"share": svar.fevd(48).point["US_SPREAD"], "R²": svar.r2})
    for name, svar in svars.items()
}
table = pd.concat(ours | {"published": published}, axis=1).loc[published.index]
study.show("The US credit shock's share of the 48-month variance, and the factors' R²", table)
print("The thesis has 349 other series, Canadian credit spreads among them, and no US block.")
svar = svars["US block"].bootstrap(
    study.draws(250), bias_correction="analytic", random_state=0, n_jobs=n_jobs
)
shown = ["US_SPREAD", "US_INDPRO", "IP_new", "EMP_CAN", "TBILL_3M", "USDCAD_new"]
study.save(svar.irf("US_SPREAD").plot(shown), "canada_us_responses")

# Chapter 3. A target is its loadings times the forecast factors, plus an autoregression.
X, projected = both.loc[:"2008"], {"target": "loadings", "idiosyncratic_lags": "bic"}
closed = {
    "DI-AR": sf.DiffusionIndex(target_lags="bic"),
    "Sequential": sf.FAVAR("bic", max_lags=6, **projected),
    "Final MA": sf.FAVARMA("auto", ma="auto", form="final_ma", max_ar=2, **projected),
}
factors = sf.PrincipalFactors(4, groups={"Canada": canada.columns})
models = {
    "AR": sf.ARMA("bic", ma=0, method="direct", max_ar=6),
    **{name: make_pipeline(factors, last) for name, last in closed.items()},
    "US block": open_economy(4, "bic", max_lags=6, **projected),
}
horizons, start = ([1], "2008-09") if study.quick else ([1, 6, 12], "1998-01")
race = sf.backtest(models, X, X[["EMP_CAN", "CPI_ALL_CAN"]], horizons, start, n_jobs=n_jobs)
ours = race.relative_mse("AR").drop(columns="AR")
published = pd.DataFrame.from_dict(
    {
        ("EMP_CAN", 1): [1.092, 0.985, 0.960],
        ("EMP_CAN", 6): [1.167, 0.976, 0.929],
        ("EMP_CAN", 12): [1.207, 0.991, 0.994],
        ("CPI_ALL_CAN", 1): [0.857, 0.915, 0.865],
        ("CPI_ALL_CAN", 6): [0.881, 0.885, 0.840],
        ("CPI_ALL_CAN", 12): [1.014, 0.985, 0.907],
    },
    orient="index",
    columns=list(closed),
)
published = published.loc[list(ours.index)].set_axis(ours.index)
table = pd.concat({"ours": ours, "published": published}, axis=1)
study.show("MSE relative to the direct autoregression", table)
print("The thesis has 332 other series, and chooses the diffusion index's factors by BIC.")
tests = race.diebold_mariano("Sequential").xs("US block", level="model")
study.show("The US block against the VAR without it", tests)
study.save(race.plot_relative_mse("AR"), "canada_us_race")
