"""The manual's code runs, and every public name is documented."""

import re
from pathlib import Path

import pytest
from sklearn.pipeline import make_pipeline

import skfavar as sf

ROOT = Path(__file__).parents[1]
PAGES = [
    p
    for p in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    if "```python" in p.read_text("utf-8")
]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The chains mix poorly")  # the pages keep them short
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_code_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for block in re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL):
        exec(compile(block, page.name, "exec"), namespace)
    assert namespace["sf"] is sf


@pytest.mark.parametrize("name", sf.__all__)
def test_every_public_name_has_an_example(name):
    assert ">>>" in getattr(sf, name).__doc__


@pytest.mark.slow
def test_the_forecasts_of_the_readme_run_on_fred_md(data_dir):
    first, _, second = re.findall(r"```python\n(.*?)```", PAGES[0].read_text("utf-8"), re.DOTALL)
    namespace = {"make_pipeline": make_pipeline, "path": data_dir / "fred_md_2024-03.csv"}
    exec(first.replace("make_macro_panel(random_state=0)", "read_panel(path)") + second, namespace)
    fan, race, X = (namespace[name] for name in ("fan", "race", "X"))
    assert str(fan.point.index[0].date()) == "2024-03-01"
    assert (race.summary()["n"] == len(X.loc["2000":])).all()
    assert race.relative_mse("AR").loc[1, "FAVAR"] < 1
