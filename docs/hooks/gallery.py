"""The gallery: a page for each script in examples/, and the command that draws its figures.

An example's docstring is its page, in Markdown: a line of summary, a question, and any text, with
`![caption](name.png)` for each saved figure to show. The first figure is its thumbnail.
"""

import argparse
import ast
import os
import re
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parents[2]
EXAMPLES, IMAGES = ROOT / "examples", ROOT / "docs" / "img"
FIGURE = re.compile(r"!\[([^\]]+)\]\(([\w-]+\.png)\)")
# What a newcomer meets first. The others follow by name.
FIRST = ["quickstart", "ny_fed", "monetary_policy"]


@dataclass(frozen=True)
class Entry:
    name: str
    summary: str
    question: str  # empty if the docstring asks none
    text: str
    code: str

    @property
    def title(self) -> str:
        return self.question or self.summary

    @property
    def figures(self) -> list[str]:
        return [file for _, file in FIGURE.findall(self.text)]

    @property
    def uses(self) -> set[str]:
        return set(re.findall(r"\bsf\.(\w+)", self.code))


def read(script: Path) -> Entry:
    source = script.read_text("utf-8")
    module = ast.parse(source)
    doc = ast.get_docstring(module)
    if not doc:
        raise ValueError(f"{script} needs a docstring, which is its page in the gallery.")
    summary, *rest = doc.split("\n\n")
    question = rest.pop(0) if rest and rest[0].endswith("?") else ""
    code = "\n".join(source.splitlines()[module.body[0].end_lineno :]).strip()
    summary, question = (" ".join(part.split()) for part in (summary, question))
    return Entry(script.stem, summary, question, "\n\n".join(rest), code)


def entries() -> list[Entry]:
    def place(script: Path) -> tuple[int, str]:
        return FIRST.index(script.stem) if script.stem in FIRST else len(FIRST), script.stem

    return [read(script) for script in sorted(EXAMPLES.glob("[a-z]*.py"), key=place)]


def options_of(figure: Path) -> str:
    """The options that a stored figure was drawn with, from its PNG text chunk."""
    before, found, after = figure.read_bytes().partition(b"tEXtOptions\0")
    size = int.from_bytes(before[-4:]) - len(b"Options\0")
    return after[:size].decode("latin-1") if found else ""


def page(entry: Entry, public: set[str]) -> str:
    def figure(found: re.Match) -> str:
        caption, path = " ".join(found[1].split()), f"../img/{entry.name}/{found[2]}"
        return f"[![{caption}]({path})]({path})\n{{ .figure }}\n\n{caption}\n{{ .caption }}"

    stored = [IMAGES / entry.name / file for file in entry.figures]
    if missing := [path.name for path in stored if not path.exists()]:
        raise ValueError(
            f"examples/{entry.name}.py shows {', '.join(missing)}, which docs/img/{entry.name} "
            f"lacks. Run: python docs/hooks/gallery.py DATA_FOLDER {entry.name}"
        )
    parts = [f"# {entry.title}", entry.question and entry.summary, FIGURE.sub(figure, entry.text)]
    parts.append("## Code")
    if "Study(" in entry.code:
        options = options_of(stored[0]) if stored else ""
        command = f"python examples/{entry.name}.py DATA_FOLDER {options}".strip()
        parts.append(f"```sh\n{command}\n```")
        if options:
            parts.append(f"The figures come from this shorter run. Without `{options}` it is full.")
        parts.append("[`Study`](index.md#the-shared-code) reads the command line and the data.")
    parts.append(f"```python\n{entry.code}\n```")
    used = [f"[`{name}`][skfavar.{name}]" for name in sorted(entry.uses & public, key=str.lower)]
    parts.append(used and f"It uses {', '.join(used)}.")
    return "\n\n".join(filter(None, parts))


def card(entry: Entry) -> str:
    image = "".join(f"![](../img/{entry.name}/{file}) " for file in entry.figures[:1])
    return f"[{image}**{entry.title}** {entry.summary if entry.question else ''}]({entry.name}.md)"


def overview(shown: list[Entry]) -> dict[str, str]:
    """What fills the marked places of docs/gallery/index.md."""
    return {
        "entries": "\n".join(map(card, shown)) + "\n{ .gallery }",
        "study": f"```python\n{read(EXAMPLES / '_study.py').code}\n```",
    }


def store(figure: Path, target: Path, options: str) -> None:
    """Save a figure with a palette, which takes a third of the room."""
    from PIL import Image, PngImagePlugin  # matplotlib brings it

    notes = PngImagePlugin.PngInfo()
    notes.add_text("Options", options)
    target.parent.mkdir(parents=True, exist_ok=True)
    with Image.open(figure) as image:
        small = image.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE)
    small.save(target, optimize=True, pnginfo=notes)


def draw(entry: Entry, data: Path, options: list[str]) -> None:
    """Run an example, and replace its stored figures."""
    if "Study(" not in entry.code:  # the quickstart takes a file of FRED-MD and no options
        files, options = sorted(data.glob("fred_md_2*.csv")), []
        if not files:
            raise SystemExit(f"{data} has no file fred_md_2*.csv; see docs/replications.md.")
        data = files[-1]
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, EXAMPLES / f"{entry.name}.py", data.resolve(), *options]
        if subprocess.run(command, cwd=folder, env=os.environ | {"MPLBACKEND": "agg"}).returncode:
            raise SystemExit(f"examples/{entry.name}.py failed, so its figures stay as they were.")
        saved = sorted(path.name for path in Path(folder).glob("*.png"))
        if missing := [file for file in entry.figures if file not in saved]:
            raise SystemExit(
                f"The docstring of {entry.name} shows {missing}, but it saved {saved}."
            )
        for old in (IMAGES / entry.name).glob("*.png"):
            old.unlink()
        for file in entry.figures:
            store(Path(folder) / file, IMAGES / entry.name / file, " ".join(options))


def main() -> None:
    known = {entry.name: entry for entry in entries()}
    parser = argparse.ArgumentParser(description="Draw the gallery's figures into docs/img.")
    parser.add_argument("data", type=Path, help="the data folder")
    parser.add_argument("names", nargs="*", help="the examples to run; all by default")
    parser.add_argument("--quick", action="store_true", help="fewer draws and dates")
    parser.add_argument("--draws", type=int, help="at most this many draws, on all dates")
    args = parser.parse_intermixed_args()
    if not args.data.is_dir():
        parser.error(f"the data folder comes first, and {args.data} is no folder")
    if unknown := [name for name in args.names if name not in known]:
        parser.error(f"there is no example {unknown[0]}; choose from {', '.join(known)}")
    options = ["--quick"] * args.quick + ["--draws", str(args.draws)] * (args.draws is not None)
    for name in args.names or known:
        draw(known[name], args.data, options)


if __name__ == "__main__":
    main()
