"""Macro factors and the yield curve (Bork 2010, chapter 3).

How much of a bond yield is a term premium?

With `--quick` both VARs have two lags in place of eight.

Data: the zero-coupon yields of McCulloch and Kwon (1993), 1959 to 1991, and the 120 US series of
Bernanke, Boivin and Eliasz (2005).

![One-year and five-year yields, split into expected short rates and a
premium.](yield_decomposition.png)

![Three-month and five-year yields, two years ahead.](yield_forecast.png)
"""

from _study import Study, named_factors

import skfavar as sf

study = Study(__doc__)
X, series = study.bbe(main=False)
maturities = [1, 3, 12, 36, 60]
yields = sf.read_panel(study.main_file("us_zero_yields.csv")).data
y = yields.loc["1959-02":, [str(n) for n in maturities]]

# Two of the nine named factors, filtered: each month's value uses no later data.
effort = {"lags": 2, "tol": 1e-4} if study.quick else {"lags": 8}
nine = sf.DynamicFactors(8, observed="FYFF", restrictions=named_factors(series), **effort)
factors = nine.fit_transform(X).loc[: y.index[-1], ["inflation", "unemployment"]]

# The chapter fixes the short rate's macro loadings first, by a regression.
search = {"lags": effort["lags"], "n_starts": 2 if study.quick else 12, "n_jobs": -1}
first = {"short_rate": "regression", **search}
model = sf.AffineTermStructure(maturities, **first).fit(factors, y)

errors = (100 * (model.fitted_yields_ - y).abs().mean()).to_frame("ours")
study.show(
    "Mean absolute errors, basis points", errors.assign(published=[7.4, 12.6, 8.3, 6.2, 5.6]), 1
)
print("The chapter has CRSP yields to 2001; these are McCulloch and Kwon's, to 1991.")
print(f"The best starts ended at {model.start_logliks_[:3].round(1)}.")
study.show("Estimates", model.summary())
constant = sf.AffineTermStructure(maturities, zero_prices="slopes", **first).fit(factors, y)
study.show("Constant prices of risk", sf.likelihood_ratio(constant, model))

fits, returns = {"short rate by regression": model}, {"of": "excess_returns", "holding": 12}
if not study.quick:  # The likelihood leaves the macro factors a small part.
    fits["all by likelihood"] = sf.AffineTermStructure(maturities, **search).fit(factors, y)
for name, fit in fits.items():
    study.show(f"Shares of the 60-month variance, {name} ({fit.loglik_:.1f})", fit.fevd(60).point)
study.show("Of one-year excess returns, by regression", model.fevd(60, **returns).point)
study.save(model.plot_decomposition([12, 60]), "yield_decomposition")
study.save(model.irf("unemployment", 60, **returns).plot(), "yield_excess_returns")
study.save(model.forecast(24, [3, 60]).plot(), "yield_forecast")
