"""Factors named by over-identifying restrictions (Bork 2010, chapter 2).

Can factors be given names, such as inflation and housing?

With `--quick` the VAR has two lags in place of six, and prices then rise after the shock.

Data: the 120 US series of Bernanke, Boivin and Eliasz (2005), 1959 to 2001.

![A rise of 25 basis points in the funds rate, in the model with eight named
factors.](named_factors.png)
"""

import pandas as pd
from _study import Study, named_factors

import skfavar as sf

study = Study(__doc__)
X, series = study.bbe()
rules = named_factors(series)
settings = {
    "lags": 2 if study.quick else 6,
    "observed": "FYFF",
    "tol": 1e-5 if study.quick else 1e-6,
}
named = sf.DynamicFactors(8, restrictions=rules, **settings).fit(X)
free = sf.DynamicFactors(8, restrictions=sf.Restrictions(anchors=rules.anchors), **settings).fit(X)

ours = {"anchors alone": free.r2_.mean(), "named factors": named.r2_.mean()}
study.show("Mean R2", pd.DataFrame({"ours": ours}).assign(published=[0.559, 0.525]))
print("The restrictions are rebuilt from the chapter's text, and may differ in single series.")
factors = named.smooth(X)
tracking = {name: factors[name].corr(X[anchor]) for name, anchor in rules.anchors.items()}
study.show("Correlation of each factor with its anchor", pd.Series(tracking))
study.show("The restrictions, which the chapter rejects too", sf.likelihood_ratio(named, free))

order = [*list(rules.anchors)[:-1], "FYFF", "stocks"]  # stock prices react to policy at once
svar = sf.identify(named, X, sf.Recursive(order), series["tcode"])
shown = ["FYFF", "IP", "PUNEW", "LHUR", "HSFR", "FSNCOM"]
study.save(svar.irf("FYFF", size=0.25).plot(shown), "named_factors")
