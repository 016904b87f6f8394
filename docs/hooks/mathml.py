"""Sets the TeX between dollar signs as MathML, which browsers show without a script."""

import html
import logging
import re

from latex2mathml.converter import convert

log = logging.getLogger("mkdocs.hooks.mathml")
# As pymdownx.arithmatex leaves it, in pages and docstrings alike
TEX = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)
LOG = re.compile(r"\\log(?![A-Za-z])")


def mathml(tex: str, display: str) -> str:
    """Raises a ValueError for TeX that would be shown wrongly."""
    bare = re.sub(r"\\.", "", tex)
    if bare.count("{") != bare.count("}"):
        raise ValueError("unbalanced braces")
    # The converter sets \log as a plain letter, with no space between it and its neighbours.
    tex = LOG.sub(r"\\operatorname{log}", tex)
    # The converter aligns only under the name of amsmath's outer environment.
    try:
        markup = convert(tex.replace("{aligned}", "{align*}"), display=display)
    except Exception as error:  # its errors have no common base
        raise ValueError(type(error).__name__) from error
    if unknown := re.search(r"\\[A-Za-z]+", markup):
        raise ValueError(f"unknown command {unknown[0]}")
    return markup


def on_page_content(content: str, page, **details: object) -> str:
    def replace(found: re.Match) -> str:
        tag, tex = found[1], html.unescape(found[2]).strip()
        try:
            markup = mathml(tex, "block" if tag == "div" else "inline")
        except ValueError as error:
            log.warning("%s: cannot set the equation %s (%s)", page.file.src_uri, tex, error)
            return found[0]
        return f'<{tag} class="math">{markup}</{tag}>'

    return TEX.sub(replace, content)
