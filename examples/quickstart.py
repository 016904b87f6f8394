"""Tune a forecaster, print its forecasts, and plot the responses to a policy shock.

python examples/quickstart.py [fred_md.csv]
"""

import argparse

import pandas as pd
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import Pipeline, make_pipeline

import skfavar as sf

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("file", nargs="?", help="a FRED-MD file; simulated data without it")
parser.add_argument("--figure", default="responses.png", help="where to save the figure")
args = parser.parse_args()

if args.file:
    panel = sf.read_panel(args.file)
else:
    print("No FRED-MD file was given, so the data are simulated.")
    panel = sf.make_macro_panel(random_state=0)
print(panel)
tcodes = sf.favar_tcodes(panel.tcodes)
X = sf.stationarize(panel.data, tcodes)

# Choose the numbers of factors and lags by forecasts one month ahead, before the pandemic
pipe = Pipeline(
    [
        ("outliers", sf.OutlierMasker()),
        ("factors", sf.PrincipalFactors(observed=["INDPRO"])),
        ("model", sf.FAVAR()),
    ]
)
grid = {"factors__n_factors": [2, 4, 6], "model__lags": [1, 2, 4]}
cv = TimeSeriesSplit(3, test_size=min(60, len(X) // 6))
search = GridSearchCV(pipe, grid, cv=cv, scoring=sf.forecast_scorer())
search.fit(X.loc[:"2019"], X.loc[:"2019", "INDPRO"])
forecaster = search.best_estimator_.fit(X, X["INDPRO"])[-1]
print(f"\nChosen model: {search.best_params_}\n{forecaster}")

lower, upper = forecaster.forecast_interval(6, level=0.9)
table = pd.DataFrame({"forecast": forecaster.forecast(6), "5%": lower, "95%": upper})
print("\nMonthly growth of industrial production, percent:")
print((100 * table).round(2))

# A rise of 25 basis points in the funds rate, before rates reached zero
X = X.loc[:"2007"]
factors = sf.PrincipalFactors(3, observed=["FEDFUNDS"], slow=sf.fred_md_slow(X.columns))
model = make_pipeline(factors, sf.FAVAR(lags=13 if args.file else 2)).fit(X)
svar = sf.identify(model, X, sf.Recursive(), tcodes=tcodes).bootstrap(500, random_state=0)
shown = ["FEDFUNDS", "INDPRO", "CPIAUCSL", "UNRATE", "HOUST", "GS10"]
svar.irf("FEDFUNDS", steps=48, size=0.25).plot(shown)[0].figure.savefig(args.figure, dpi=130)
print(f"\nSaved the responses to a policy shock in {args.figure}")
