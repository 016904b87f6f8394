"""A policy shock by five kinds of factors and a small VAR (Berggren 2017; Bork 2010, chapter 1).

Does the effect of a rate rise depend on how the factors are found?

Data: the 120 US series of Bernanke, Boivin and Eliasz (2005), 1959 to 2001.

![The funds rate, production, consumer prices and unemployment after a rise of 25 basis points. The
band is the Gibbs sampler's.](monetary_policy.png)
"""

import pandas as pd
from _study import Study
from sklearn.pipeline import make_pipeline

import skfavar as sf

study = Study(__doc__)
X, series = study.bbe()
rate, slow = {"observed": "FYFF"}, series.index[series["slow"]]
speeds = {"slow": slow, "fast": X.columns.difference([*slow, "FYFF"])}
anchors = sf.Restrictions(anchors=["IPMFG", "LHU680", "PUC"])
bork = sf.Restrictions(anchors=["IPMFG", "LHU680", "PMI", "LPMOSA", "PUC", "LHELX", "IPXMCA"])
chain = {"n_draws": study.draws(8000), "burn_in": study.draws(2000), "random_state": 0}
small = X[["IP", "PUNEW", "FYFF"]]

models = {
    "Slow/fast": make_pipeline(sf.PrincipalFactors(3, slow=slow, **rate), sf.FAVAR(13)),
    "Iterative": make_pipeline(sf.IterativeFactors(3, **rate), sf.FAVAR(13)),
    "Averages": make_pipeline(sf.CrossSectionFactors(speeds, slow=slow, **rate), sf.FAVAR(13)),
    "EM": sf.DynamicFactors(3, lags=13, restrictions=anchors, **rate),
    "Gibbs": sf.BayesianFactors(3, lags=13, restrictions=anchors, **rate, **chain),
    "EM, 7 factors": sf.DynamicFactors(7, lags=3, restrictions=bork, **rate),
    "Small VAR": sf.FAVAR(13),
}
responses, rows = {}, {}
for name, model in models.items():
    panel = small if name == "Small VAR" else X
    svar = sf.identify(model.fit(panel), panel, sf.Recursive(), series["tcode"])
    responses[name] = irf = svar.irf("FYFF", 48, size=0.25)
    rows[name] = {
        "IP at 12": irf.point.loc[12, "IP"],
        "prices at their peak": irf.point["PUNEW"].max(),
        "prices at 48": irf.point.loc[48, "PUNEW"],
        "mean R2": svar.r2.mean(),
    }
study.show("A rise of 25 basis points, in percent", pd.DataFrame(rows).T)
print("Berggren finds components and averages alike on Swedish data; these are US data.")

groups = ["output and income", "employment and hours", "prices"]
ours = models["EM, 7 factors"].r2_.groupby(series["group"]).mean()[groups]
study.show(
    "R2 of Bork's preferred model", ours.to_frame("ours").assign(published=[0.58, 0.55, 0.58])
)
print("Seven spreads are exact identities, so the fit depends on the start and the variance floor.")
study.show("Its innovations", models["EM, 7 factors"].portmanteau(12))
study.save(sf.plot_responses(responses, ["FYFF", "IP", "PUNEW", "LHUR"]), "monetary_policy")
study.save(models["Gibbs"].plot_traces(), "monetary_policy_traces")

if not study.quick:
    auto = sf.DynamicFactors(7, lags=3, restrictions=sf.Restrictions(anchors="auto"), **rate).fit(X)
    print(f"\nBork's two steps choose the anchors {list(auto.anchors_.values())};")
    print(f"he chose {bork.anchors}.")
    grid = sf.select_dynamic_factors(sf.DynamicFactors(**rate), X, range(2, 10), [3], n_jobs=-1)
    components = sf.select_n_factors(X, 20)
    print(f"\nICp2 picks {components.chosen['icp2']} components (published: 16), and")
    print(f"{grid.chosen['icp2'][0] + 1} factors on EM residuals, FYFF among them (published: 8).")
    study.save(components.plot(), "monetary_policy_scree")
