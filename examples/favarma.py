"""The Monte Carlo and the policy responses of Dufour and Stevanović (2013).

Can one moving-average term do the work of many lags?

Data: the 120 US series of Bernanke, Boivin and Eliasz (2005), 1959 to 2001. The Monte Carlo
simulates its own.

![The funds rate, production, consumer prices and unemployment after a rise of 25 basis points. The
band is the FAVARMA's.](favarma_responses.png)
"""

import warnings

import pandas as pd
from _study import Study
from sklearn.pipeline import make_pipeline

import skfavar as sf

study = Study(__doc__)
target = {"target": "loadings"}
forecasters = {"Direct": sf.FAVAR(6, method="direct", **target)}
for form in ("diagonal_ma", "diagonal_ar", "final_ma", "final_ar"):
    forecasters[form] = sf.FAVARMA("auto", ma="auto", form=form, max_ar=2, **target)
models = {name: make_pipeline(sf.PrincipalFactors(2), last) for name, last in forecasters.items()}

warnings.simplefilter("ignore", sf.ExplosiveRootWarning)  # usual in fifty periods
errors = []
for seed in range(2 if study.quick else 100):  # 50 periods and 50 series before the first forecast
    X = sf.make_favarma(68, 50, persistence=0.9, cross_correlation=0.5, random_state=seed).X
    race = sf.backtest(models, X, X["x1"], [1, 6, 12], start=62, n_jobs=-1).forecasts
    errors.append(race.assign(loss=(race["forecast"] - race["actual"]) ** 2))
mse = pd.concat(errors).pivot_table("loss", "horizon", "model", observed=True)
ours = mse.div(mse["Direct"], axis=0)[list(forecasters)[1:]]
published = pd.DataFrame(
    [[1.008, 1.141, 0.924, 1.386], [0.812, 0.918, 0.764, 0.954], [0.631, 0.839, 0.607, 0.720]],
    ours.index,
    ours.columns,
)
study.show("MSE relative to the direct FAVAR", pd.concat({"ours": ours, "published": published}))
print("Both gain as the direct regressions run out of rows. The paper omits its loadings.")

X, series = study.bbe()
factors = sf.PrincipalFactors(5, observed="FYFF", slow=series["slow"])
responses = {}
for name, last in {
    "FAVARMA(2, 1)": sf.FAVARMA(2, ma=1),
    "FAVAR(14)": sf.FAVAR(14),
    "FAVAR(2)": sf.FAVAR(2),
}.items():
    svar = sf.identify(make_pipeline(factors, last).fit(X), X, sf.Recursive(), series["tcode"])
    if "ARMA" in name:
        svar = svar.bootstrap(study.draws(5000), random_state=0, n_jobs=-1)
    responses[name] = svar.irf("FYFF", size=0.25)
study.show(
    "IP after a rise of 25 basis points",
    pd.DataFrame({n: r.point["IP"][::12] for n, r in responses.items()}),
)
print("In the paper, 84 FAVARMA coefficients give the responses that take a FAVAR 14 lags.")
study.save(sf.plot_responses(responses, ["FYFF", "IP", "PUNEW", "LHUR"]), "favarma_responses")
