import os
from pathlib import Path

import matplotlib
import pandas as pd
import pytest
from hypothesis import HealthCheck, settings

import skfavar as sf

matplotlib.use("agg")
settings.register_profile(
    "quick",
    max_examples=25,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def data_dir():
    folder = os.environ.get("SKFAVAR_TEST_DATA")
    if not folder:
        pytest.skip("SKFAVAR_TEST_DATA does not name a folder of real data")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def bbe(data_dir):
    """The panel of Bernanke, Boivin and Eliasz (2005), and the table that describes its series."""
    series = pd.read_csv(data_dir / "bbe2005_series.csv", index_col="name")
    return sf.read_panel(data_dir / "bbe2005.csv").data, series


@pytest.fixture(scope="session")
def fred_md(data_dir):
    return sf.read_panel(data_dir / "fred_md_2024-03.csv")


@pytest.fixture(scope="session")
def macro():
    return sf.make_macro_panel(300, random_state=0)


@pytest.fixture
def X(macro):
    return macro.X.copy()


@pytest.fixture
def small(macro):
    return macro.X[["INDPRO", "CPIAUCSL", "FEDFUNDS"]] * [100, 100, 1]


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    import matplotlib.pyplot as plt

    plt.close("all")
