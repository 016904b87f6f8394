"""The public names of the skfavar that is imported, and the ways to call them."""

import dataclasses
import inspect
import pkgutil
from importlib import import_module

import skfavar as sf

POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def _ours(thing):
    return getattr(thing, "__module__", "").partition(".")[0] == "skfavar"


def members(cls):
    """The public methods and properties that skfavar gives a class."""
    names = {name for base in cls.__mro__ if _ours(base) for name in vars(base) if name[0] != "_"}
    # scikit-learn writes set_fit_request and its kin into each subclass.
    return {name: getattr(cls, name) for name in sorted(names) if not name.endswith("_request")}


def _default(parameter):
    if parameter.default is parameter.empty:
        return None
    if inspect.isfunction(parameter.default):  # its repr holds an address
        return parameter.default.__name__
    return repr(parameter.default)


def describe(thing):
    """(name, kind, default) of each parameter, or None for what is not called."""
    if not callable(thing) or (inspect.isclass(thing) and issubclass(thing, BaseException)):
        return None
    parameters = inspect.signature(thing).parameters.values()
    return [(p.name, p.kind.name, _default(p)) for p in parameters]


def _exported():
    inner = [m.name for m in pkgutil.iter_modules(sf.__path__) if m.name[0] != "_"]
    for module in [sf, *(import_module(f"skfavar.{name}") for name in inner)]:
        own = [name for name, thing in vars(module).items() if name[0] != "_" and _ours(thing)]
        for name in getattr(module, "__all__", own):
            yield f"{module.__name__}.{name}", getattr(module, name)


def surface():
    """{dotted name: parameters}."""
    found = {}
    for name, thing in _exported():
        found[name] = describe(thing)
        if dataclasses.is_dataclass(thing):
            found |= {
                f"{name}.{f.name}": None for f in dataclasses.fields(thing) if f.name[0] != "_"
            }
        if inspect.isclass(thing):
            # fit_transform, set_output and the like come and go with a mixin.
            inherited = [key for key in dir(thing) if key[0] != "_"]
            found |= {f"{name}.{key}": _describe_inherited(thing, key) for key in inherited}
            found |= {f"{name}.{key}": describe(m) for key, m in members(thing).items()}
    return found


def _describe_inherited(cls, key):
    member = getattr(cls, key, None)
    return describe(member) if inspect.isfunction(member) else None


def bases():
    """{public class: the public classes and the errors that isinstance and except take it for}."""
    classes = {name: thing for name, thing in _exported() if inspect.isclass(thing)}
    return {
        name: {
            base.__name__
            for base in cls.__mro__
            if base in classes.values() or issubclass(base, BaseException)
        }
        for name, cls in classes.items()
    }


def breaks(old, new):
    """Why a call that suited the old parameters may not suit the new ones."""
    if old is None or new is None:
        return [] if old == new else ["changed between a method and an attribute"]
    today = {parameter[0]: parameter for parameter in new}
    found = [f"{p} is now {today.get(p[0], 'gone')}" for p in old if today.get(p[0]) != p]
    before, after = ([p[0] for p in ps if p[1] in POSITIONAL] for ps in (old, new))
    if after[: len(before)] != before or (
        after != before and any(p[1] == "VAR_POSITIONAL" for p in old)
    ):
        found.append(f"the positions {before} are now {after}")
    names = [p[0] for p in old]
    if [name for name in today if name in names] != [name for name in names if name in today]:
        found.append("the order changed")
    return found + [
        f"the new {name} has no default"
        for name, kind, default in new
        if name not in names and default is None and not kind.startswith("VAR_")
    ]
