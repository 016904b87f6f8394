"""The New York Fed's example (Bok, Caratelli, Giannone, Sbordone and Tambalotti 2018).

Why did the nowcast of US GDP move this week?

Data: the New York Fed's specification and its vintages of 2016.

![What the week to 23 December 2016 did to the nowcast, by category.](ny_fed_news.png)
"""

import pandas as pd
from _study import Study

import skfavar as sf

study = Study(__doc__)
path = study.other_file("real_time/ny_fed/Spec_US_example.xls")  # a table without dates
spec = pd.read_excel(path, index_col="SeriesID", engine="calamine").query("Model == 1")
blocks = {name.split("-")[1]: spec.index[spec[name] == 1] for name in spec.filter(like="Block")}
quarterly = spec.index[spec["Frequency"] == "q"]


def vintage(day: str) -> pd.DataFrame:
    levels, columns = sf.read_panel(path.with_stem(day)).data, {}
    for name, kind in spec["Transformation"].items():
        x, lag = levels[name], 3 if name in quarterly else 1
        ratio = x / x.shift(lag)
        changes = {"chg": x.diff(lag), "pch": 100 * (ratio - 1), "pca": 100 * (ratio**4 - 1)}
        columns[name] = x if kind == "lin" else changes[kind]
    return pd.DataFrame(columns).loc["2000":]


model = sf.DynamicFactors(
    len(blocks),
    restrictions=sf.Restrictions(blocks=blocks),
    quarterly=dict.fromkeys(quarterly, "growth"),
    idiosyncratic="ar1",
).fit(vintage("2016-06-29"))
old, new = vintage("2016-12-16"), vintage("2016-12-23")
nowcast = sf.nowcast(model, new, "GDPC1").to_frame().set_index("date")
study.show("GDP growth on 2016-12-23, annualised percent, with its 90% band", nowcast, 2)

news = model.news(old, new, "GDPC1", "2016Q4")
study.show("The week's releases", news.releases)
study.show("Impacts by category", news.grouped(spec["Category"].str.title()))
total = news.impacts.to_numpy().sum()
print(
    f"The impacts sum to {total:.4f}, and the nowcast went from {news.old:.4f} to {news.new:.4f}."
)
study.save(news.plot(groups=spec["Category"].str.title()), "ny_fed_news")
