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
def test_the_race_of_the_readme_runs_on_fred_md(fred_md):
    X = sf.stationarize(fred_md.data, sf.favar_tcodes(fred_md.tcodes))
    namespace = {"sf": sf, "make_pipeline": make_pipeline, "X": X}
    exec(re.findall(r"```python\n(.*?)```", PAGES[0].read_text("utf-8"), re.DOTALL)[1], namespace)
    race = namespace["race"]
    assert (race.summary()["n"] == len(X.loc["2000":])).all()
    assert race.relative_mse("AR").loc[1, "FAVAR"] < 1
