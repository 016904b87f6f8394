"""Credit shocks by timing and by signs (Boivin, Giannoni and Stevanović 2016; Stevanović 2011).

How much of the 2008 recession came from credit shocks?

Data: 90 series of FRED-MD (McCracken and Ng), vintage 2024-03, 1959 to 2009, and FRED-QD.

![A shock to the spread of Baa bonds over Treasuries, identified by timing.](credit_responses.png)

![The spread, unemployment and the funds rate, with and without the credit shocks from 2007
on.](credit_counterfactual.png)

![Unemployment, split by shock.](credit_decomposition.png)
"""

import pandas as pd
from _study import Study, credit_codes
from sklearn.pipeline import make_pipeline

import skfavar as sf

study = Study(__doc__)
monthly, spread = sf.read_panel(study.main_file("fred_md_2*.csv")), "BAA-GS10"
levels = monthly.data.assign(**{spread: monthly.data["BAA"] - monthly.data["GS10"]})


def complete(codes):
    """The series that have these codes and no gaps, and the spread."""
    codes = {**codes.filter(levels.columns), spread: 1}
    X = sf.stationarize(levels[list(codes)], codes)
    return X.loc["1959-03":"2009-06"].dropna(axis=1), codes


X, tcodes = complete(credit_codes())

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
print(f"The paper's panel has 124 series of an older vintage; {X.shape[1]} have counterparts here.")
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

# Add the counterparts of the paper's quarterly series, and estimate their months.
panel = sf.read_panel(study.other_file("fred_qd*.csv"))
quarterly_codes = sf.favar_tcodes(panel.tcodes)
Q = sf.stationarize(panel.data, quarterly_codes).loc["1959-07":"2009-06"].dropna(axis=1)
flows = """GDPC96 PCECC96 PCDGx PCNDx PCESVx GCEC96 GPDIC96 FPIx PNFIx Y033RC1Q027SBEAx PRFIx
    IMPGSC96 EXPGSC96 GDPCTPI PCECTPI"""
accounts = dict.fromkeys(flows.split(), "growth") | {"A014RE1Q156NBEA": "mean"}  # inventories
order = sf.Timing(["PCECTPI", "UNRATE", "GPDIC96", spread, "FEDFUNDS"])


def with_accounts(X, tcodes):
    mixed = sf.join_frequencies(X, Q[list(accounts)])
    filled = sf.PrincipalFactors("icp2", quarterly=accounts, recount=True).fit(mixed).impute(mixed)
    model = make_pipeline(sf.PrincipalFactors(5), sf.FAVAR(3)).fit(filled)
    second = sf.identify(model, filled, order, {**quarterly_codes, **tcodes})
    shares = second.fevd(48).point[spread]
    return {
        "impact on the spread": second.irf(spread).point.loc[0, spread],
        **{f"share of {name}": shares[name] for name in ("INDPRO", "UNRATE", "CPIAUCSL", spread)},
        "correlation with the first shock": second.shocks[spread].corr(svar.shocks[spread]),
    }


ours = {
    "ours": with_accounts(X, tcodes),
    "on all of FRED-MD": with_accounts(*complete(sf.favar_tcodes(monthly.tcodes))),
}
published = [0.2, 0.417, 0.257, 0.469, 0.853, 0.8]
study.show("With quarterly series", pd.DataFrame(ours).assign(published=published))
print(f"The paper adds 58 quarterly series; {len(accounts)} have counterparts here.")
print("For production, its text has 0.29 and its table 0.417.")

falls = dict.fromkeys(["PCECTPI", "GDPC96", "PCECC96"], "-")
signs = sf.Signs(
    {"credit": falls}, relative={"credit": [("PNFIx", "<", "PCECC96")]}, random_state=0
)
model = make_pipeline(sf.PrincipalFactors(5), sf.FAVAR(3))
svar = sf.identify(model.fit(Q), Q, signs, quarterly_codes)
study.save(svar.irf("credit", 20).plot([*falls, "PNFIx", "FEDFUNDS", "BAA10YM"]), "credit_signs")
Z = Q / Q.std()  # The thesis does not say in which units investment falls more than consumption.
ours = {
    "in percent": svar.acceptance_rate,
    "in standard deviations": sf.identify(model.fit(Z), Z, signs).acceptance_rate,
}
study.show("Rotations that pass the signs", pd.DataFrame({"ours": ours}).assign(published=0.092))
print(f"The thesis has 220 quarterly series; FRED-QD gives {Q.shape[1]} complete ones.")
