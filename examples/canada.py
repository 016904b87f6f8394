"""Monetary policy in Canada (Stevanović 2011, chapter 1).

What does a rate rise do in Canada, and in each province?

The model is the thesis': eight latent factors beside the bill rate, which is ordered last. The
thesis gives no lags for monthly data, so we take the half year of its quarterly model. Its panel
starts in 1969, and has other series, quarterly ones among them.

Output and employment fall for a year or two. But prices drift up and the Canadian dollar falls on
impact, two puzzles that the thesis does not have, though the dollar's band holds zero. The US bill
rate also jumps as much as Canada's, so this shock is not purely Canadian.

Data: the Canadian panel of Fortin-Gagnon, Leroux, Stevanović and Surprenant, 1981 to mid-2008, and
FRED-MD (McCracken and Ng).

![A rise of 25 basis points in the bill rate. USDCAD is the price of a US
dollar.](canada_policy.png)

![Departures from interest parity: the thesis' measure, and the gain from holding Canadian over US
bills since the shock.](canada_parity.png)

![Each province's employment less the country's, after the same shock.](canada_provinces.png)
"""

import warnings

import pandas as pd
from _study import Study
from sklearn.pipeline import make_pipeline

import skfavar as sf

study = Study(__doc__)
canada, us = sf.read_panel(study.main_file("canada_lcdma.csv")).data, study.fred_md(main=False)[0]
# The file differences interest, unemployment and log exchange rates; the thesis has their levels.
rates = canada.columns.str.match(r"BANK_|PC_PAPER|GOV_|MORTG|TBILL_.M$|UNEMP_[A-Z]+$|...CAD_")
canada.loc[:, rates] = canada.loc[:, rates].cumsum()
X = canada.assign(US_TBILL=us["TB3MS"]).loc[:"2008-06"]
provinces = ["NF", "PEI", "NS", "NB", "QC", "ONT", "MAN", "SAS", "ALB", "BC"]
logged = ["IP_new", "CPI_ALL_CAN", "EMP_CAN", *(f"EMP_{p}" for p in provinces)]
tcodes = dict.fromkeys(X.columns, 1) | dict.fromkeys(logged, 5) | {"USDCAD_new": 4}

# The thesis stops after 15 iterations, well before these factors settle.
warnings.filterwarnings("ignore", ".*IterativeFactors did not converge", sf.ConvergenceWarning)
factors = sf.IterativeFactors(8, observed="TBILL_3M", max_iter=15)
model = make_pipeline(factors, sf.FAVAR(6)).fit(X)
svar = sf.identify(model, X, sf.Recursive(), tcodes).bootstrap(
    study.draws(300), bias_correction="analytic", random_state=0, n_jobs=1 if study.quick else -1
)
irf = svar.irf("TBILL_3M", size=0.25)
shown = ["TBILL_3M", "US_TBILL", "IP_new", "EMP_CAN", "CPI_ALL_CAN", "USDCAD_new"]
study.show("A rise of 25 basis points", irf.point.loc[[0, 12, 24, 48], [*shown, "UNEMP_CAN"]])
study.save(irf.plot(shown), "canada_policy")


def signs(estimate: sf.Estimate) -> pd.DataFrame:
    lower, upper = estimate.bands()
    counts = {"above zero": estimate.point > 0, "band above": lower > 0, "band below": upper < 0}
    return pd.DataFrame({name: months.sum() for name, months in counts.items()})


def premium(r: pd.DataFrame) -> pd.DataFrame:
    """The thesis adds a rate a year to a change in percent, so parity need not make that zero."""
    gap, change = r["TBILL_3M"] - r["US_TBILL"], r["USDCAD_new"] - r["USDCAD_new"].iloc[0]
    gain = gap.shift(fill_value=0).cumsum() / 12 - change
    return pd.DataFrame({"The thesis' premium": gap + change, "Excess return": gain})


parity = irf.apply(premium)
study.show("Parity premia", parity.point.loc[[0, 12, 24, 48]])
months = pd.concat([signs(irf).loc[shown], signs(parity)])
study.show("Months of 49 in which the response, or its 90% band, is on one side of zero", months)
print("In the thesis prices fall, USDCAD falls most on impact, and the premium is close to zero.")
study.save(parity.plot(), "canada_parity")
regional = irf.apply(lambda r: r[[f"EMP_{p}" for p in provinces]].sub(r["EMP_CAN"], axis=0))
study.show("Provincial less national employment after two years", regional.point.loc[24])
study.save(regional.plot(n_columns=5), "canada_provinces")
