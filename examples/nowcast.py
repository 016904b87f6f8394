"""A nowcast of euro-area GDP and its news (Bańbura and Modugno 2014), beside statsmodels'.

Which releases moved the nowcast of euro-area GDP?

Data: the euro-area panel of Bańbura and Modugno (2014), 1980 to 2009.

![What each series' last value did to the nowcast of growth in 2009Q3, in points.](nowcast_news.png)
"""

import importlib.util

import pandas as pd
from _study import Study

import skfavar as sf

study = Study(__doc__)
series = pd.read_csv(study.other_file("euro_area_series.csv"), index_col="series")
series = series[series["small"]]
codes = series["log_trans"].map({True: 5, False: 2})
frames = []
for name, frequency in (("monthly", "M"), ("quarterly", "Q")):
    levels = sf.read_panel(study.other_file(f"euro_area_{name}.csv")).data
    frames.append(sf.stationarize(levels[series.index[series["freq"] == frequency]], codes))
    frames[-1] *= codes[frames[-1].columns].map({5: 100, 2: 1})  # growth in percent
new, quarterly = sf.join_frequencies(*frames), dict.fromkeys(frames[1].columns, "growth")

model = sf.DynamicFactors(2, lags=2, quarterly=quarterly, idiosyncratic="ar1").fit(new)
rows = {"skfavar": [model.impute(new)["gdp"].iloc[-1], model.loglik_]}
if importlib.util.find_spec("statsmodels"):
    from statsmodels.tsa.api import DynamicFactorMQ

    Z = ((new - new.mean()) / new.std(ddof=0)).to_period("M")
    options = {"factor_multiplicities": 2, "factor_orders": 2, "standardize": False}
    peer = DynamicFactorMQ(Z, k_endog_monthly=frames[0].shape[1], **options)
    peer = peer.fit(disp=False, maxiter=study.draws(500), em_initialization=False)
    nowcast = peer.predict(information_set="smoothed")["gdp"].iloc[-1]
    rows["DynamicFactorMQ"] = [new["gdp"].mean() + new["gdp"].std(ddof=0) * nowcast, peer.llf]
study.show("GDP growth in 2009Q3, percent", pd.DataFrame(rows, ["nowcast", "log-likelihood"]).T)

# A month earlier, each monthly series had one value fewer.
old = new.copy()
for name in frames[0]:
    old.loc[old[name].last_valid_index(), name] = float("nan")
news = model.news(old, new, "gdp", "2009Q3")
study.show("The last month's releases", news.releases)
print(
    f"The impacts sum to {news.releases['impact'].sum():.4f}; the revision is {news.revision:.4f}."
)
study.save(news.plot(), "nowcast_news")
