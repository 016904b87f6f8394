"""The site's gallery, reference and equations. `mkdocs build` checks the links."""

import importlib
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

import skfavar as sf

ROOT = Path(__file__).parents[1]
SCRIPT = '''"""A summary.

Does it
work?

![The "second" one](b.png)
"""

import sys

from PIL import Image


def Study():
    assert sys.argv[2:] == ["--draws", "20"]
    for name in "ab":
        Image.new("RGB", (4, 4), "teal").save(f"{name}.png")


Study()  # and not sf.FAVAR, nor sf.nothing
'''


@pytest.fixture
def hook(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "docs" / "hooks")
    return importlib.import_module


@pytest.fixture
def gallery(hook, tmp_path, monkeypatch):
    """A gallery with one example, whose figure is not drawn yet."""
    module = hook("gallery")
    monkeypatch.setattr(module, "EXAMPLES", tmp_path)
    monkeypatch.setattr(module, "IMAGES", tmp_path / "img")
    (tmp_path / "new.py").write_text(SCRIPT)
    return module


def test_the_stored_figures_are_those_shown_and_are_small(hook):
    gallery = hook("gallery")
    shown = {gallery.IMAGES / e.name / file for e in gallery.entries() for file in e.figures}
    assert set(gallery.IMAGES.glob("*/*.png")) == shown
    assert max(path.stat().st_size for path in shown) < 80_000


def test_every_example_has_a_question_and_a_figure(hook):
    assert [e.name for e in hook("gallery").entries() if not (e.question and e.figures)] == []


def test_a_new_example_becomes_an_entry(gallery, tmp_path, monkeypatch):
    (entry,) = gallery.entries()
    with pytest.raises(ValueError, match="shows b.png.*gallery.py DATA_FOLDER new"):
        gallery.page(entry, {"FAVAR"})
    monkeypatch.setattr(sys, "argv", ["gallery.py", str(tmp_path), "--draws", "20", "new"])
    gallery.main()
    assert [path.name for path in (tmp_path / "img" / "new").iterdir()] == ["b.png"]
    page = gallery.page(entry, {"FAVAR"})
    assert page.startswith("# Does it work?\n\nA summary.\n")
    assert "](../img/new/b.png)" in page
    assert "python examples/new.py DATA_FOLDER --draws 20\n" in page
    assert "```python\nimport sys\n" in page
    assert page.endswith("It uses [`FAVAR`][skfavar.FAVAR].")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (('in "ab"', 'in "a"'), r"shows \['b.png'\], but it saved \['a.png'\]"),
        (("20", "9"), "failed"),
    ],
)
def test_a_bad_run_leaves_the_stored_figures(gallery, tmp_path, change, message):
    (tmp_path / "new.py").write_text(SCRIPT.replace(*change))
    stored = tmp_path / "img" / "new" / "b.png"
    stored.parent.mkdir(parents=True)
    stored.write_bytes(b"old")
    with pytest.raises(SystemExit, match=message):
        gallery.draw(gallery.entries()[0], tmp_path, ["--draws", "20"])
    assert stored.read_bytes() == b"old"


@pytest.fixture
def library(hook, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # or griffe finds the real package
    griffe = pytest.importorskip("griffe")
    modules = {
        "__init__.py": (
            "from .forecasting import FAVAR, nowcast\nfrom .unheard_of import Novel\n"
            "__all__ = ['FAVAR', 'Novel', 'nowcast']"
        ),
        "forecasting.py": (
            "class Base:\n"
            "    def fit(self): 'Fit.'\n"
            "class FAVAR(Base):\n"
            "    'See :meth:`fit`, :meth:`FAVAR.fit`, :func:`nowcast` and :class:`Base`.'\n"
            "def nowcast(): 'Now.'\n"
        ),
        "unheard_of.py": 'class Novel: """N\n\nParameters\n---\nx : {"a", "b"}, default="b"\n"""',
    }
    extensions = griffe.load_extensions(hook("roles").Roles())
    options = {"extensions": extensions, "docstring_parser": "numpy"}
    with griffe.temporary_visited_package("skfavar", modules, **options) as package:
        yield package


def test_every_name_has_one_task_even_from_a_new_package(hook, library):
    groups = hook("reference").by_task(library)
    assert groups == {"Forecast": ["FAVAR"], "Nowcast": ["nowcast"], "Other": ["Novel"]}


def test_tasks_hold_names_and_packages_that_exist(hook):
    pytest.importorskip("griffe")
    held = [key for _, keys in hook("reference").TASKS.values() for key in keys.split()]
    assert len(held) == len(set(held))
    assert [key for key in held if not hasattr(sf, key)] == []


def test_roles_link_to_what_is_public(library):
    assert library["FAVAR"].docstring.value == (
        "See [`fit`][skfavar.FAVAR.fit], [`FAVAR.fit`][skfavar.FAVAR.fit], "
        "[`nowcast`][skfavar.nowcast] and `Base`."
    )


def test_choices_keep_their_quotes_and_their_default(library):
    (entry,) = library["Novel"].docstring.parsed[1].value
    assert (entry.annotation, entry.default) == ('{"a", "b"}', '"b"')


def test_the_mathematics_of_docstrings_gets_dollar_signs(hook):
    pytest.importorskip("griffe")
    text = "With :math:`\\rho`:\n\n.. math::\n\n    x =\n    \\rho y\n\nSo."
    assert hook("roles").mathematics(text) == "With $\\rho$:\n\n$$\nx = \\rho y\n$$\n\nSo."


@pytest.fixture
def render(hook):
    pytest.importorskip("latex2mathml")
    markdown = pytest.importorskip("markdown")
    settings = pytest.importorskip("yaml").safe_load((ROOT / "mkdocs.yml").read_text("utf-8"))
    name = "pymdownx.arithmatex"
    options = next(item for item in settings["markdown_extensions"] if name in item)
    page = SimpleNamespace(file=SimpleNamespace(src_uri="page.md"))

    def render(text):
        content = markdown.markdown(text, extensions=[name], extension_configs=options)
        return hook("mathml").on_page_content(content, page)

    return render


def test_equations_become_mathml_and_money_does_not(render, caplog):
    content = render("$x_t < y_t$ costs $5 or $6, `$a$`\n\n$$\n\\frac{a}{b}\n$$")
    assert content.count("<math") == 2
    assert "<msub><mi>x</mi><mi>t</mi></msub>" in content
    assert 'display="block"' in content
    assert "costs $5 or $6, <code>$a$</code>" in content
    assert not caplog.records


def test_a_logarithm_is_an_operator_and_so_has_space_around_it(render):
    assert "<mo>log</mo>" in render(r"$\Delta \log x$")


def test_aligned_equations_are_rows_without_numbers(render):
    content = render("$$\n\\begin{aligned} a &= b \\\\ c &= d \\end{aligned}\n$$")
    assert content.count("<mtr") == 2
    assert "(1)" not in content


@pytest.mark.parametrize("tex", [r"\lamda_t", "x_a_b", r"\left( x", r"\frac{a}{b"])
def test_a_bad_equation_fails_the_strict_build(render, caplog, tex):
    render(f"${tex}$")
    assert [record.levelname for record in caplog.records] == ["WARNING"]
    assert f"page.md: cannot set the equation {tex}" in caplog.text
