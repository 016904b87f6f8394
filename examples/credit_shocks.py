"""Credit shocks by timing and by signs (Boivin, Giannoni and Stevanović 2016; Stevanović 2011).

How much of the 2008 recession came from credit shocks?

Data: FRED-MD (McCracken and Ng), vintage 2024-03, 1959 to 2009, and FRED-QD.

![A shock to the spread of Baa bonds over Treasuries, identified by timing.](credit_responses.png)

![The spread, unemployment and the funds rate, with and without the credit shocks from 2007
on.](credit_counterfactual.png)

![Unemployment, split by shock.](credit_decomposition.png)
"""

import pandas as pd
from _study import Study
from sklearn.pipeline import make_pipeline

import skfavar as sf

study = Study(__doc__)
X, tcodes = study.fred_md()
for long, short in [("BAA", "GS10"), ("AAA", "GS10"), ("BAA", "GS1")]:
    X = X.assign(**{f"{long}-{short}": X[long] - X[short]})
    tcodes[f"{long}-{short}"] = 1
X, spread = X.loc["1959-03":"2009-06"].dropna(axis=1), "BAA-GS10"

# Prices, unemployment and the funds rate do not react to the spread within the month.
model = make_pipeline(sf.PrincipalFactors(4), sf.FAVAR(3)).fit(X)
svar = sf.identify(model, X, sf.Timing(["CPIAUCSL", "UNRATE", "FEDFUNDS", spread]), tcodes)
svar = svar.bootstrap(study.draws(1000), bias_correction=True, random_state=0, n_jobs=-1)
shares, irf = svar.fevd(48).point[spread], svar.irf(spread)
ours = {
    "impact on the spread": irf.point.loc[0, spread],
    "share of INDPRO": shares["INDPRO"],
    "share of UNRATE": shares["UNRATE"],
}
study.show("Timing", pd.DataFrame({"ours": ours}).assign(published=[0.192, 0.578, 0.473]))
print("The paper's panel has 124 series of an older vintage; FRED-MD gives 119 complete ones.")
shown = [spread, "INDPRO", "UNRATE", "CPIAUCSL", "FEDFUNDS", "HOUST"]
study.show("Correlations with the structural factors", svar.correlations.loc[shown])
study.save(irf.plot(shown), "credit_responses")
study.save(svar.plot_marginal_r2(shown), "credit_marginal_r2")

without = svar.counterfactual(spread, "2007-01", "2009-06")
lost = 100 * (X["INDPRO"] - without["INDPRO"]).sum()
print(f"\nCredit shocks from 2007 changed industrial production by {lost:.1f}% by June 2009.")
study.save(
    svar.plot_counterfactual(shown[::2], spread, "2007-01", "2009-06"), "credit_counterfactual"
)
study.save(svar.plot_historical_decomposition("UNRATE", "1995"), "credit_decomposition")

# Add the quarterly national accounts. Investment does not react within the month either.
panel = sf.read_panel(study.other_file("fred_qd*.csv"))
quarterly_codes = panel.tcodes.replace(6, 5)
quarterly_codes["FEDFUNDS"] = 1
Q = sf.stationarize(panel.data, quarterly_codes).loc["1959-07":"2009-06"].dropna(axis=1)
accounts = [name for name in Q.columns[:20] if quarterly_codes[name] == 5]
mixed = sf.join_frequencies(X, Q[accounts])
factors = sf.PrincipalFactors(5, quarterly=dict.fromkeys(accounts, "growth"))
model = make_pipeline(factors, sf.FAVAR(3)).fit(mixed)
order = sf.Timing(["PCEPI", "UNRATE", "GPDIC96", spread, "FEDFUNDS"])
svar = sf.identify(model, mixed, order, {**quarterly_codes, **tcodes})
shares = svar.fevd(48).point.loc[["INDPRO", "UNRATE", "CPIAUCSL"], spread]
study.show(
    "Mixed frequencies: shares", shares.to_frame("ours").assign(published=[0.417, 0.257, 0.469])
)
print("The paper adds 58 quarterly series of an older vintage; this adds the national accounts.")
print("We do not reproduce its shares, which rest on what the weak fifth factor picks up.")

falls = dict.fromkeys(["PCECTPI", "GDPC96", "PCECC96"], "-")
signs = sf.Signs(
    {"credit": falls}, relative={"credit": [("PNFIx", "<", "PCECC96")]}, random_state=0
)
svar = sf.identify(
    make_pipeline(sf.PrincipalFactors(5), sf.FAVAR(2)).fit(Q), Q, signs, quarterly_codes
)
print(
    f"\nSigns: {svar.acceptance_rate:.1%} of rotations pass; the thesis, on other series, has 9.2%."
)
study.save(svar.irf("credit", 20).plot([*falls, "PNFIx", "FEDFUNDS", "BAA10YM"]), "credit_signs")
