"""Shows the docstrings' cross-references, such as :class:`FAVAR`, as plain code on the site."""

import re

import griffe


class Roles(griffe.Extension):
    def on_instance(self, *, obj: griffe.Object, **details: object) -> None:
        if obj.docstring:
            obj.docstring.value = re.sub(r":(class|func):`", "`", obj.docstring.value)
