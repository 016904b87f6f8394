"""Forecast every series of a panel, and plot the responses to a policy shock.

Where are output and prices heading, and what does a rate rise do?

```sh
python examples/quickstart.py [fred_md.csv]
```

Without a file the data are simulated. Data of the figures: FRED-MD (McCracken and Ng), vintage
2024-03.

![Industrial production and consumer prices, by the default forecaster.](forecast.png)

![A rise of 25 basis points in the funds rate: three factors, 13 lags, 1959 to 2007.](responses.png)
"""

import argparse

import pandas as pd
from sklearn.pipeline import make_pipeline

import skfavar as sf

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("file", nargs="?", help="a FRED-MD file; simulated data without it")
parser.add_argument("--figure", default="responses.png", help="where to save the responses")
parser.add_argument("--fan", default="forecast.png", help="where to save the forecast")
args = parser.parse_args()

if args.file:
    panel = sf.read_panel(args.file)
else:
    print("No FRED-MD file was given, so the data are simulated.")
    panel = sf.make_macro_panel(random_state=0)
print(panel)
tcodes = sf.favar_tcodes(panel.tcodes)
X = sf.stationarize(panel.data, tcodes)

# Every series, two years ahead, with nothing to choose
forecaster = sf.default_forecaster().fit(X)
fan = sf.forecast_panel(forecaster, X, 24, tcodes=tcodes, history=panel.data, random_state=0)
growth, shown = fan.year_on_year(), ["INDPRO", "CPIAUCSL"]
lower, upper = growth.bands(0.9)
table = pd.concat({"forecast": growth.point, "5%": lower, "95%": upper}, axis=1).swaplevel(axis=1)
print("\nIndustrial production and consumer prices, percent over a year earlier:")
print(table[shown].iloc[[0, 2, 5, 11, 23]].round(1))
growth.plot(shown)[0].figure.savefig(args.fan, dpi=130)
print(f"\nSaved the fan chart in {args.fan}")

# A rise of 25 basis points in the funds rate, before rates reached zero
X = X.loc[:"2007"]
factors = sf.PrincipalFactors(3, observed=["FEDFUNDS"], slow=sf.fred_md_slow(X.columns))
model = make_pipeline(factors, sf.FAVAR(lags=13 if args.file else 2)).fit(X)
svar = sf.identify(model, X, sf.Recursive(), tcodes=tcodes)
svar = svar.bootstrap(500, bias_correction="analytic", random_state=0)
shown = ["FEDFUNDS", "INDPRO", "CPIAUCSL", "UNRATE", "HOUST", "GS10"]
svar.irf("FEDFUNDS", steps=48, size=0.25).plot(shown)[0].figure.savefig(args.figure, dpi=130)
print(f"\nSaved the responses to a policy shock in {args.figure}")
