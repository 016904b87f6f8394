"""Checks of scalar arguments."""

import math
from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np

RandomState = int | np.random.Generator | np.random.RandomState | None


def is_integer(value: Any) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)


def check_integer(name: str, value: Any, minimum: int = 1) -> int:
    if not is_integer(value) or value < minimum:
        raise ValueError(f"{name} must be an integer of at least {minimum}; got {value!r}.")
    return int(value)


def check_optional_integer(name: str, value: Any, minimum: int = 1) -> int | None:
    return None if value is None else check_integer(name, value, minimum)


def check_order(name: str, value: Any, words: Sequence[str], minimum: int = 1) -> int | str:
    """An integer, or the name of a rule that chooses one."""
    if isinstance(value, str) and value in words:
        return value
    if not is_integer(value) or value < minimum:
        raise ValueError(
            f"{name} must be an integer of at least {minimum} or one of {list(words)}; "
            f"got {value!r}."
        )
    return int(value)


def check_choice(name: str, value: Any, choices: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {list(choices)}; got {value!r}.")
    return value


def check_number(name: str, value: Any, minimum: float = -math.inf, strict: bool = False) -> float:
    """A finite number of at least ``minimum``, or above it if ``strict``."""
    if not isinstance(value, Real) or isinstance(value, bool) or not math.isfinite(value):
        raise ValueError(f"{name} must be a finite number; got {value!r}.")
    if float(value) < minimum or (strict and value == minimum):
        rule = "above" if strict else "at least"
        raise ValueError(f"{name} must be {rule} {minimum:g}; got {value!r}.")
    return float(value)


def check_flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False; got {value!r}.")
    return bool(value)


def check_halflife(name: str, value: Any, usual: float | None = None) -> float | None:
    """A number of periods, or None. If there is a usual one, True and False will do too."""
    if usual is not None and isinstance(value, bool | np.bool_):
        return usual if value else None
    if value is not None and 0 < check_number(name, value, 0, strict=True) < 1:
        raise ValueError(
            f"{name} is a half-life of at least one period; got {value!r}. A discount factor of "
            f"{value!r} is {name}={max(math.log(0.5) / math.log(value), 1):.3g}."
        )
    return None if value is None else float(value)


def check_level(level: Any) -> float:
    if not 0 < check_number("level", level) < 1:
        raise ValueError(f"level must lie between 0 and 1, such as 0.9; got {level!r}.")
    return float(level)


def seed_sequence(random_state: RandomState) -> np.random.SeedSequence:
    """The root of the random streams of one job. A generator is advanced, not copied."""
    if isinstance(random_state, np.random.Generator | np.random.RandomState):
        return np.random.SeedSequence(int.from_bytes(random_state.bytes(16), "little"))
    if random_state is not None and not (is_integer(random_state) and random_state >= 0):
        raise ValueError(
            "random_state must be None, a non-negative integer or a numpy Generator; "
            f"got {random_state!r}."
        )
    return np.random.SeedSequence(random_state)
