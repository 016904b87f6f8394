"""The examples run, as a user would run them."""

import os
import runpy
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.api import DynamicFactorMQ

import skfavar as sf

EXAMPLES = Path(__file__).parents[1] / "examples"
STUDIES = sorted({path.stem for path in EXAMPLES.glob("[a-z]*.py")} - {"quickstart"})


def run(name, *arguments, folder):
    command = [sys.executable, EXAMPLES / f"{name}.py", *arguments]
    environment = os.environ | {"MPLBACKEND": "agg"}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_quickstart_says_that_its_data_are_simulated(tmp_path):
    output = run("quickstart", folder=tmp_path)
    assert "simulated" in output
    assert "percent over a year earlier" in output
    for name in ("forecast.png", "responses.png"):
        assert (tmp_path / name).stat().st_size > 10_000


@pytest.mark.parametrize(
    ("options", "draws"),
    [([], 1000), (["--quick"], 40), (["--draws", "200"], 200), (["--draws", "5000"], 1000)],
)
def test_options_cut_the_draws(options, draws, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["study", ".", *options])
    monkeypatch.setattr("pandas.set_option", lambda *settings: None)
    assert runpy.run_path(str(EXAMPLES / "_study.py"))["Study"]("A study.").draws(1000) == draws


@pytest.mark.slow
def test_quickstart_reads_fred_md(data_dir, tmp_path):
    output = run("quickstart", data_dir / "fred_md_2024-03.csv", folder=tmp_path)
    assert "simulated" not in output
    assert "2024-03-01" in output


@pytest.mark.slow
@pytest.mark.parametrize("name", STUDIES)
def test_studies_run_in_quick_mode(name, data_dir, tmp_path):
    output = run(name, data_dir, "--quick", folder=tmp_path)
    assert len(output.splitlines()) > 5


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::skfavar.exceptions.SkfavarWarning")
def test_the_new_york_feds_news_equal_statsmodels(data_dir, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(EXAMPLES)
    monkeypatch.setattr(sys, "argv", ["ny_fed", str(data_dir), "--figures", str(tmp_path)])
    found = runpy.run_path(str(EXAMPLES / "ny_fed.py"))
    plt.close("all")
    model, news, training = found["model"], found["news"], found["vintage"]("2016-06-29")
    order = np.argsort(training.columns.isin(found["quarterly"]), kind="stable")
    mean, scale = training.mean(), training.std(ddof=0)
    fit, third = model._params, np.array([1] * 23 + [1 / 3] * 2)  # its weights sum to nine
    values = [
        (fit.loadings[order] * third[:, None]).ravel(),
        fit.ar.ravel(),
        np.linalg.cholesky(fit.covariance)[np.tril_indices(4)],
        fit.persistence[order],
        fit.variances[order] * third**2,
    ]
    old, new = (
        DynamicFactorMQ(
            ((found[name] - mean) / scale).iloc[:, order].to_period("M"),
            k_endog_monthly=23,
            factor_multiplicities=4,
            standardize=False,
        ).smooth(np.concatenate(values))
        for name in ("old", "new")
    )
    peer = new.news(
        old, impact_date="2016-12", impacted_variable="GDPC1", comparison_type="previous"
    )
    unit = scale["GDPC1"]
    theirs = peer.details_by_impact["impact"].groupby(level="updated variable").sum() * unit
    ours = news.releases["impact"].groupby(level="series").sum()
    assert len(ours) > 3
    assert ours.to_dict() == pytest.approx(theirs.to_dict(), abs=1e-6)
    assert news.revisions["impact"].sum() == pytest.approx(
        unit * peer.revision_impacts["GDPC1"].item(), abs=1e-6
    )
    ends = [
        table["GDPC1"].item()
        for table in (peer.prev_impacted_forecasts, peer.post_impacted_forecasts)
    ]
    assert [news.old, news.new] == pytest.approx(mean["GDPC1"] + unit * np.array(ends), abs=1e-6)
    assert found["nowcast"]["point"].item() == pytest.approx(news.new)


def test_the_credit_papers_series_are_all_in_fred_md(data_dir):
    codes = runpy.run_path(str(EXAMPLES / "_study.py"))["credit_codes"]()
    levels = sf.read_panel(data_dir / "fred_md_2024-03.csv").data
    X = sf.stationarize(levels[codes.index], codes).loc["1959-03":"2009-06"]
    assert X.dropna(axis=1).shape == (604, 89)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::skfavar.exceptions.SkfavarWarning")
def test_named_factors_have_the_loadings_of_borks_table(data_dir):
    series = pd.read_csv(data_dir / "bbe2005_series.csv", index_col="name")
    rules = runpy.run_path(str(EXAMPLES / "_study.py"))["named_factors"](series)
    model = sf.DynamicFactors(8, observed="FYFF", restrictions=rules, tol=1e-4, n_starts=1)
    loadings = model.fit(sf.read_panel(data_dir / "bbe2005.csv").data).loadings_
    published = {  # Bork (2010, table 2.2), by the number of the series
        (22, "activity"): 0.44,
        (48, "activity"): 0.48,
        (51, "consumption"): 1,
        (52, "consumption"): 0.16,
        (53, "consumption"): 1.04,
        (105, "inflation"): 0,
        (119, "activity"): 0.31,
    }
    ours = {(n, factor): loadings[factor].iloc[n - 1] for n, factor in published}
    assert ours == pytest.approx(published, abs=0.1)
