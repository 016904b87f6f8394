"""Turns the Sphinx markup of docstrings into links to the reference, and mathematics."""

import re
import textwrap
from collections.abc import Iterator

import griffe

ROLE = re.compile(r":(?:class|func|meth|attr|exc):`([\w.]+)`")
INLINE = re.compile(r":math:`([^`]+)`")
DISPLAYED = re.compile(r"^( *)\.\. math::(.*(?:\n+\1 +\S.*)*)", re.MULTILINE)
CHOICES = re.compile(r'^([\w, ]+) : (?=.*["{])(.+?)(?:, default=(.+))?$', re.MULTILINE)


def everything(thing: griffe.Object) -> Iterator[griffe.Object]:
    yield thing
    for member in thing.members.values():
        if not member.is_alias:
            yield from everything(member)


def mathematics(text: str) -> str:
    def displayed(found: re.Match) -> str:
        return textwrap.indent(f"$$\n{' '.join(found[2].split())}\n$$", found[1])

    return DISPLAYED.sub(displayed, INLINE.sub(r"$\1$", text))


def link(name: str, owner: str, public: set[str]) -> str:
    """A link to a public name, or to a member of the class `owner`; otherwise plain code."""
    name = name.removeprefix("skfavar.")
    for target in (f"{owner}.{name}", name):
        if target in public:
            return f"[`{name}`][skfavar.{target}]"
    return f"`{name}`"


def keep_choices(docstring: griffe.Docstring) -> None:
    """griffe strips the quotes from `{"a", "b"}`, and takes the first choice for the default."""
    written = {}
    for names, kind, default in CHOICES.findall(docstring.value):
        written |= dict.fromkeys(names.split(", "), (kind, default or None))
    for section in docstring.parsed if written else []:
        if section.kind is griffe.DocstringSectionKind.parameters:
            for entry in section.value:
                if entry.name in written:
                    entry.annotation, entry.default = written[entry.name]


class Roles(griffe.Extension):
    def on_package(self, *, pkg: griffe.Module, **details: object) -> None:
        public = set(map(str, pkg.exports))
        for name in [name for name in public if pkg[name].is_class]:
            members = pkg[name].all_members.items()
            public |= {f"{name}.{key}" for key, m in members if m.docstring and key[0] != "_"}
        for thing in everything(pkg):
            if thing.docstring:
                owner = thing.name if thing.is_class or not thing.parent else thing.parent.name
                text = mathematics(thing.docstring.value)
                thing.docstring.value = ROLE.sub(lambda m, o=owner: link(m[1], o, public), text)
                keep_choices(thing.docstring)
