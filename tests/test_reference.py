"""The docstrings of everything public are in step with the signatures."""

import dataclasses
import inspect
import re
import sys
from functools import cached_property

import pytest

import skfavar

EMPTY = inspect.Parameter.empty
# The library constructs these, so they document their attributes in place of parameters.
RESULTS = {
    "BacktestResult",
    "Bands",
    "Estimate",
    "FactorPanel",
    "FactorSelection",
    "Forecast",
    "MacroPanel",
    "News",
    "NewsPath",
    "Panel",
    "RealTimeResult",
    "Scenario",
    "StructuralModel",
    "TestResult",
    "Vintages",
    "YieldCurve",
}


def is_ours(thing):
    return (getattr(thing, "__module__", None) or "").startswith("skfavar")


def members(cls):
    """The public methods and properties that the library defines for a class, by name."""
    for name in dir(cls):
        if name.startswith("_"):
            continue
        owner = next(base for base in cls.__mro__ if name in vars(base))
        if is_ours(owner):
            yield f"{owner.__name__}.{name}", vars(owner)[name]


def collect():
    functions, classes, properties = {}, {}, {}
    for name in skfavar.__all__:
        thing = getattr(skfavar, name)
        if not inspect.isclass(thing):
            functions[name] = thing
            continue
        if not issubclass(thing, Exception):
            classes[name] = thing
        for label, member in members(thing):
            if isinstance(member, property | cached_property):
                properties[label] = member
            elif inspect.isroutine(member):
                function = inspect.unwrap(getattr(thing, label.split(".")[1]))
                if is_ours(function):  # scikit-learn writes set_score_request into subclasses
                    functions[label] = function
    return functions, classes, properties


FUNCTIONS, CLASSES, PROPERTIES = collect()
CALLABLES = FUNCTIONS | {name: cls for name, cls in CLASSES.items() if name not in RESULTS}


def section(thing, title):
    """The lines that head the entries of a section. An inherited docstring does not count."""
    parts = re.split(r"^(\w[\w ]*)\n-{3,}$", inspect.cleandoc(thing.__doc__ or ""), flags=re.M)
    body = dict(zip(parts[1::2], parts[2::2], strict=True)).get(title, "")
    return [line for line in body.splitlines() if line[:1].strip()]


def entries(thing, title):
    """Each documented name with its type. One entry may name several."""
    heads = (line.partition(" : ") for line in section(thing, title))
    return [(name, kind) for names, _, kind in heads for name in names.split(", ")]


def defaults(thing):
    """The default of each parameter, by its name as numpydoc writes it."""
    stars = {inspect.Parameter.VAR_POSITIONAL: "*", inspect.Parameter.VAR_KEYWORD: "**"}
    parameters = inspect.signature(thing).parameters.values()
    return {stars.get(p.kind, "") + p.name: p.default for p in parameters if p.name != "self"}


def test_functions_constructors_and_inherited_members_are_found():
    assert {"backtest", "FAVAR", "Signs", "BaseForecaster.predict"} <= set(CALLABLES)
    assert {"RowExtractor.transform", "Decomposed.counterfactual"} <= set(CALLABLES)
    assert "History.shocks" in PROPERTIES
    assert not any(name.endswith(("BaseEstimator.get_params", "_request")) for name in CALLABLES)


@pytest.mark.parametrize("name", CALLABLES)
def test_parameters_are_those_of_the_signature(name):
    thing = CALLABLES[name]
    assert thing.__doc__
    documented = entries(thing, "Parameters")
    assert [parameter for parameter, _ in documented] == list(defaults(thing))
    assert not [parameter for parameter, kind in documented if not kind], "these have no type"


@pytest.mark.parametrize("name", CALLABLES)
def test_defaults_are_those_of_the_signature(name):
    thing = CALLABLES[name]
    kinds = dict(entries(thing, "Parameters"))
    for parameter, default in defaults(thing).items():
        kind = kinds.get(parameter, "")
        if written := kind.partition("default=")[2]:
            value = eval(written, dict(vars(sys.modules[thing.__module__])))
            assert value == default, parameter
            assert isinstance(value, bool) == isinstance(default, bool), parameter
        else:
            assert default is (None if kind.endswith(", optional") else EMPTY), parameter


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_result_is_documented_if_there_is_one(name):
    function = FUNCTIONS[name]
    returns = inspect.signature(function).return_annotation not in (None, "None")
    assert len(section(function, "Returns")) == returns


@pytest.mark.parametrize("name", sorted(RESULTS))
def test_results_document_their_fields(name):
    cls = CLASSES[name]
    fields = getattr(cls, "_fields", None) or [field.name for field in dataclasses.fields(cls)]
    documented = {attribute for attribute, _ in entries(cls, "Attributes")}
    assert documented == {field for field in fields if not field.startswith("_")}


@pytest.mark.parametrize("name", PROPERTIES)
def test_properties_have_a_docstring(name):
    assert PROPERTIES[name].__doc__
