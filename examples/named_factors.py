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

fits = {"anchors alone": free, "named factors": named}
if not study.quick:  # The chapter's text, unlike its tables, ties two producer prices one to one.
    tied = rules.fixed | {("PWIMSA", "commodities"): 1.0, ("PSM99Q", "commodities"): 1.0}
    text = sf.Restrictions(anchors=rules.anchors, blocks=rules.blocks, fixed=tied)
    fits["with tied prices"] = sf.DynamicFactors(8, restrictions=text, **settings).fit(X)
ours = pd.Series({name: fit.criteria()["adjusted_r2"] for name, fit in fits.items()})
published = pd.Series({"anchors alone": 0.559, "named factors": 0.525})
study.show("Mean adjusted R2", ours.to_frame("ours").assign(published=published))
factors = named.smooth(X)
tracking = {name: factors[name].corr(X[anchor]) for name, anchor in rules.anchors.items()}
study.show("Correlation of each factor with its anchor", pd.Series(tracking))
study.show("The restrictions, which the chapter rejects too", sf.likelihood_ratio(named, free))

order = [*list(rules.anchors)[:-1], "FYFF", "stocks"]  # stock prices react to policy at once
svar = sf.identify(named, X, sf.Recursive(order), series["tcode"])
shown = ["FYFF", "IP", "PUNEW", "LHUR", "HSFR", "FSNCOM"]
study.save(svar.irf("FYFF", size=0.25).plot(shown), "named_factors")
