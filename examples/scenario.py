"""A structural scenario, after Antolín-Díaz, Petrella and Rubio-Ramírez (2021).

What if policy holds the funds rate a point higher for a year?

Policy shocks alone deliver the path, and every other shock is as it would have been. The model is a
FAVAR from 1960 to 2007, before rates reached zero. Data: FRED-MD (McCracken and Ng 2016).

![The scenario less the baseline, with 68% and 90% bands](scenario.png)
"""

import matplotlib.pyplot as plt
from _study import Study
from sklearn.pipeline import make_pipeline

import skfavar as sf

study = Study(__doc__)
panel = sf.read_panel(study.main_file("fred_md_2*.csv"))
tcodes = sf.favar_tcodes(panel.tcodes)
X = sf.stationarize(panel.data, tcodes).loc["1960":"2007"].dropna(axis=1)
factors = sf.PrincipalFactors(3, observed="FEDFUNDS", slow=sf.fred_md_slow(X.columns))
svar = sf.identify(make_pipeline(factors, sf.FAVAR(13)).fit(X), X, sf.Recursive(), tcodes)
svar = svar.bootstrap(study.draws(1000), bias_correction="analytic", random_state=0, n_jobs=-1)

base = svar.scenario(None, 48, history=panel.data)
tight = svar.scenario({"FEDFUNDS": [1.0] * 12}, 48, "FEDFUNDS", relative=True, history=panel.data)
effect, growth = tight - base, tight.year_on_year() - base.year_on_year()

study.show("Unemployment, in points", effect.table("UNRATE", [6, 12, 24, 36, 48], digits=2))
study.show("Inflation over a year", growth.table("CPIAUCSL", [6, 12, 24, 36, 48], digits=2))
study.show("The policy shocks that it takes", tight.shocks.point["FEDFUNDS"][:13], 2)
study.show("Plausibility and p-value", f"{tight.plausibility:.2f}, {tight.p_value:.2f}")

axes = plt.subplots(1, 3, figsize=(9, 2.8), layout="constrained")[1]
titles = {"FEDFUNDS": "Funds rate", "UNRATE": "Unemployment", "CPIAUCSL": "Inflation over a year"}
style = {"level": [0.68, 0.9], "titles": titles, "units": "Points above the baseline"}
effect.plot(["FEDFUNDS", "UNRATE"], ax=axes[:2], **style)
growth.plot("CPIAUCSL", ax=axes[2], **style)
study.save(axes, "scenario")
