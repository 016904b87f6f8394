"""The Monte Carlo and the policy responses of Dufour and Stevanović (2013).

Can one moving-average term do the work of many lags?

Data: the 120 US series of Bernanke, Boivin and Eliasz (2005), 1959 to 2001. The Monte Carlo
simulates its own.

![The funds rate, production, consumer prices and unemployment after a rise of 25 basis points. The
band is the FAVARMA's.](favarma_responses.png)
"""

import warnings

import numpy as np
import pandas as pd
from _study import Study
from sklearn.pipeline import make_pipeline

import skfavar as sf

study = Study(__doc__)
target = {"target": "loadings"}
forecasters = {"Direct": sf.FAVAR(6, method="direct", **target)}
for form in ("diagonal_ma", "diagonal_ar", "final_ma", "final_ar"):
    forecasters[form] = sf.FAVARMA("auto", ma="auto", form=form, max_ar=2, **target)

warnings.simplefilter("ignore", sf.ExplosiveRootWarning)  # usual in fifty periods
horizons, losses = [1, 6, 12], []
for seed in range(20 if study.quick else 1000):  # fit 50 periods of 50 series, forecast the first
    X = sf.make_favarma(62, 50, persistence=0.9, cross_correlation=0.5, random_state=seed).X
    past, future = X[:50], X["x1"][50:].to_numpy()
    F = sf.PrincipalFactors(2).fit_transform(past)
    paths = [model.fit(F, past["x1"]).forecast(12) for model in forecasters.values()]
    losses.append((np.column_stack(paths) - future[:, None]) ** 2)
mse = pd.DataFrame(np.mean(losses, axis=0), range(1, 13), list(forecasters)).loc[horizons]
ours = mse.div(mse["Direct"], axis=0).drop(columns="Direct")
published = pd.DataFrame(
    [[1.008, 1.141, 0.924, 1.386], [0.812, 0.918, 0.764, 0.954], [0.631, 0.839, 0.607, 0.720]],
    ours.index,
    ours.columns,
)
study.show("MSE relative to the direct FAVAR", pd.concat({"ours": ours, "published": published}))
final, direct = (np.array(losses)[:, np.subtract(horizons, 1), j] for j in (3, 0))
spread = (final - ours["final_ma"].to_numpy() * direct).std(axis=0) / direct.mean(axis=0)
print(f"Standard errors of the final MA form's ratios: {(spread / len(losses) ** 0.5).round(3)}")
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
        svar = svar.bootstrap(study.draws(5000), idiosyncratic="iid", random_state=0, n_jobs=-1)
    responses[name] = svar.irf("FYFF", size=0.25)
study.show(
    "IP after a rise of 25 basis points",
    pd.DataFrame({n: r.point["IP"][::12] for n, r in responses.items()}),
)
print("In the paper, 84 FAVARMA coefficients give the responses that take a FAVAR 14 lags.")
study.save(sf.plot_responses(responses, ["FYFF", "IP", "PUNEW", "LHUR"]), "favarma_responses")
