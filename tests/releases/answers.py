"""Answers as plain arrays, which hold no class of skfavar, and how two sets of them differ."""

import dataclasses
import inspect
import numbers
import re
from collections.abc import Mapping

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator

import skfavar as sf

RTOL = 1e-6


def _parts(value):
    if isinstance(value, pd.DataFrame):
        labels = {"index": str(value.index.tolist()), "columns": value.columns}
        return labels | {f"[{key}]": column.to_numpy() for key, column in value.items()}
    if isinstance(value, pd.Series):
        return {"index": str(value.index.tolist()), "values": value.to_numpy()}
    if isinstance(value, sf.Estimate):
        return {"point": value.point} | ({"bands": value.bands()} if value.n_draws else {})
    if isinstance(value, sf.StructuralModel):
        return {"irf": value.irf(value.shock_names[0], 3)}
    if isinstance(value, sf.Bands):
        return value._asdict()
    if isinstance(value, BaseEstimator):
        return {key: part for key, part in vars(value).items() if re.fullmatch("[a-z].*_", key)}
    if inspect.isfunction(value):
        return {"name": value.__name__}
    if dataclasses.is_dataclass(value):
        return {k: v for k, v in vars(value).items() if k[0] != "_"}
    if isinstance(value, Mapping):
        return value
    if isinstance(value, list | tuple):
        return {"length": len(value)} | dict(enumerate(value))
    return None


def _flatten(path, value):
    if (parts := _parts(value)) is not None:
        for key, part in parts.items():
            yield from _flatten(f"{path}/{key}", part)
        return
    array = np.asarray(value, dtype=object)
    numeric = all(isinstance(cell, numbers.Real) for cell in array.flat)
    yield path, array.astype(float) if numeric else np.vectorize(str, otypes=[object])(array)


def answers(asked):
    """{question: {path: array}}, or the error in place of an answer. Plots have no numbers."""
    found = {}
    for question, ask in asked.items():
        if not question.startswith("plot"):
            try:
                found[question] = dict(_flatten(question, ask()))
            except Exception as error:
                found[question] = f"{type(error).__name__}: {error}"
    return found


def _gap(new, old):
    if new.shape != old.shape or new.dtype != old.dtype:
        return f"{new.dtype}{new.shape} for {old.dtype}{old.shape}"
    if old.dtype == object:
        return None if (new == old).all() else f"{new} for {old}"
    same = np.isclose(new, old, rtol=RTOL, atol=1e-10, equal_nan=True)
    return None if same.all() else f"{new[~same][0]:.8g} for {old[~same][0]:.8g}"


def differences(found, released):
    """{path: how it differs}. New parts are no difference; "! " marks an error or a lost part."""
    gaps = {}
    for question, parts in released.items():
        answer = found.get(question, "is gone")
        if isinstance(parts, str):  # the release refused it too
            continue
        if isinstance(answer, str):
            gaps[f"! {question}"] = answer
            continue
        for path, old in parts.items():
            if path not in answer:
                gaps[f"! {path}"] = "is gone"
            elif path.endswith("/columns"):
                if [label for label in answer[path] if label in list(old)] != list(old):
                    gaps[path] = f"{answer[path]} for {old}"
            elif gap := _gap(answer[path], old):
                gaps[path] = gap
    return gaps
