"""Macro factors and the yield curve (Bork 2010, chapter 3).

How much of a bond yield is a term premium?

Data: the zero-coupon yields of McCulloch and Kwon (1993), and the price and unemployment series of
Bernanke, Boivin and Eliasz (2005), 1959 to 1991.

![One-year and five-year yields, split into expected short rates and a
premium.](yield_decomposition.png)

![Three-month and five-year yields, two years ahead.](yield_forecast.png)
"""

from _study import Study
from sklearn.pipeline import make_pipeline

import skfavar as sf

study = Study(__doc__)
X, series = study.bbe(main=False)
maturities = [1, 3, 12, 36, 60]
yields = sf.read_panel(study.main_file("us_zero_yields.csv")).data
X, y = X.loc[:"1991-02"], yields.loc["1959-02":, [str(n) for n in maturities]]

X = X.iloc[:, [*range(25, 31), *range(101, 117)]]  # the unemployment and price series
named = sf.Restrictions(
    anchors={"inflation": "PUNEW", "unemployment": "LHUR"},
    blocks={"inflation": series.index[101:117], "unemployment": series.index[25:31]},
)
search = {"lags": 12, "n_starts": 2 if study.quick else 12, "n_jobs": -1}
pipe = make_pipeline(
    sf.DynamicFactors(2, lags=12, restrictions=named), sf.AffineTermStructure(maturities, **search)
)
model = pipe.fit(X, y)[-1]

errors = (100 * (model.fitted_yields_ - y).abs().mean()).to_frame("ours")
study.show(
    "Mean absolute errors, basis points", errors.assign(published=[7.4, 12.6, 8.3, 6.2, 5.6]), 1
)
print("The chapter has CRSP yields to 2001; these are McCulloch and Kwon's, to 1991.")
study.show("Estimates", model.summary())
factors = pipe[0].transform(X)
constant = sf.AffineTermStructure(maturities, zero_prices="slopes", **search).fit(factors, y)
study.show("Constant prices of risk", sf.likelihood_ratio(constant, model))

# The likelihood leaves the macro factors almost no part. The chapter gives them theirs first.
chapter = sf.AffineTermStructure(maturities, short_rate="regression", **search).fit(factors, y)
returns = {"of": "excess_returns", "holding": 12}
for name, fit in {"all by likelihood": model, "short rate by regression": chapter}.items():
    study.show(f"Shares of the 60-month variance, {name} ({fit.loglik_:.1f})", fit.fevd(60).point)
study.show("And of one-year excess returns", chapter.fevd(60, **returns).point)
study.save(model.plot_decomposition([12, 60]), "yield_decomposition")
study.save(chapter.irf("unemployment", 60, **returns).plot(), "yield_excess_returns")
study.save(model.forecast(24, [3, 60]).plot(), "yield_forecast")
