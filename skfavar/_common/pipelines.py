"""Taking pipelines and searches apart."""

from typing import Any

from sklearn.pipeline import Pipeline


def is_search(model: Any) -> bool:
    """Whether this is a ``GridSearchCV`` or one of its kind."""
    return all(hasattr(model, name) for name in ("estimator", "cv", "refit", "scoring"))


def unnest(model: Any) -> list[Any]:
    """The steps of a model in order, through nested pipelines."""
    if not isinstance(model, Pipeline):
        return [model]
    steps = [step for _, step in model.steps if step is not None and step != "passthrough"]
    return [inner for step in steps for inner in unnest(step)]


def flatten(model: Any, fitted: bool = True) -> list[Any]:
    """``unnest``, with a last search replaced by its best estimator or the one that it tunes."""
    *steps, last = unnest(model)
    if not is_search(last):
        return [*steps, last]
    if fitted and not hasattr(last, "best_estimator_"):
        raise ValueError(f"This {type(last).__name__} is not fitted, or has refit=False.")
    return steps + flatten(last.best_estimator_ if fitted else last.estimator, fitted)


def transform(steps: list[Any], X: Any) -> Any:
    """X after fitted transformers."""
    for step in steps:
        X = step.transform(X)
    return X
