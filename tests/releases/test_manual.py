"""The README and the manual of a released commit run on today's code."""

import re

import matplotlib.pyplot as plt
import pytest

import skfavar as sf


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The chains mix poorly")  # the pages keep them short
def test_the_released_pages_run(checkout, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ran = []
    for page in [checkout / "README.md", *sorted(checkout.glob("docs/*.md"))]:
        namespace = {}
        for block in re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL):
            exec(compile(block, page.name, "exec"), namespace)
            assert namespace["sf"] is sf
            ran.append(page.name)
        plt.close("all")
    assert {"README.md"} < set(ran)
