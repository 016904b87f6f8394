"""Monetary policy and US credit shocks in Canada (Stevanović 2011, chapters 1 and 4).

What does a rate rise do in Canada, and in each province?

Prices rise and the Canadian dollar falls after the shock, which are both puzzles.

Data: the Canadian panel of Fortin-Gagnon, Leroux, Stevanović and Surprenant, 1981 to 2008, and
FRED-MD (McCracken and Ng).

![A rise of 25 basis points in the bill rate.](canada_policy.png)

![Each province's employment less the country's, after the same shock.](canada_provinces.png)
"""

import pandas as pd
from _study import Study
from sklearn.pipeline import make_pipeline

import skfavar as sf

study = Study(__doc__)
canada, us = sf.read_panel(study.main_file("canada_lcdma.csv")).data, study.fred_md(main=False)[0]
# The file has interest rates in differences; the model wants their levels.
rates = canada.columns[canada.columns.str.match("BANK_RATE|PC_PAPER|GOV_AVG|MORTG|TBILL_.M$")]
foreign = pd.DataFrame({"US_TBILL": us["TB3MS"], "US_SPREAD": us["BAA"] - us["GS10"]})
differenced = canada.drop(columns="BANK_RATE_L").join(foreign).loc[:"2008"]
X = differenced.assign(**canada[rates.drop("BANK_RATE_L")].cumsum())
provinces = ["NF", "PEI", "NS", "NB", "QC", "ONT", "MAN", "SAS", "ALB", "BC"]
logged = ["IP_new", "CPI_ALL_CAN", "USDCAD_new", "EMP_CAN", *(f"EMP_{p}" for p in provinces)]
tcodes = dict.fromkeys(X.columns, 1) | dict.fromkeys(logged, 5) | {"UNEMP_CAN": 2}
draws = {"n_draws": study.draws(250), "random_state": 0, "n_jobs": -1}

model = make_pipeline(sf.IterativeFactors(5, observed="TBILL_3M"), sf.FAVAR(4)).fit(X)
svar = sf.identify(model, X, sf.Recursive(), tcodes).bootstrap(bias_correction="analytic", **draws)
irf = svar.irf("TBILL_3M", size=0.25)
shown = ["TBILL_3M", "IP_new", "CPI_ALL_CAN", "USDCAD_new", "EMP_CAN", "UNEMP_CAN"]
study.show("A rise of 25 basis points", irf.point.loc[[0, 12, 24, 48], shown])
study.save(irf.plot(shown), "canada_policy")


def premium(r: pd.DataFrame) -> pd.Series:
    """The gain from holding Canadian over US bills so far; USDCAD falls as the dollar gains."""
    interest = (r["TBILL_3M"] - r["US_TBILL"]).shift(fill_value=0).cumsum() / 12
    return (interest - (r["USDCAD_new"] - r["USDCAD_new"].iloc[0])).rename("Parity premium")


parity = irf.apply(premium)
lower, upper = parity.bands()
print(
    "\nThe premium's 90% band holds zero in "
    f"{((lower <= 0) & (upper >= 0)).to_numpy().mean():.0%} of months."
)
print("The thesis finds no systematic premium either. It has no price puzzle, which this shorter")
print("sample of other series, from the peak of rates in 1981, does have.")
study.save(parity.plot(), "canada_parity")
regional = irf.apply(lambda r: r[[f"EMP_{p}" for p in provinces]].sub(r["EMP_CAN"], axis=0))
study.show("Provincial less national employment after two years", regional.point.loc[24])
study.save(regional.plot(n_columns=5), "canada_provinces")

# The US spread reacts to no Canadian shock within the month.
order = sf.Timing(["US_SPREAD", "CPI_ALL_CAN", "UNEMP_CAN", "M2p", "TBILL_3M", "USDCAD_new"])
X, tcodes = differenced.drop(columns="US_TBILL"), tcodes | {"TBILL_3M": 2}
model = make_pipeline(sf.PrincipalFactors(6), sf.FAVARMA(2, ma=1)).fit(X)
svar = sf.identify(model, X, order, tcodes).bootstrap(**draws)
study.show("Shares of the US credit shock", svar.fevd(48).point.loc[shown, "US_SPREAD"])
print("The thesis finds a lasting downturn. It has Canadian credit spreads, which this file lacks.")
study.save(svar.irf("US_SPREAD").plot(shown), "canada_credit")
