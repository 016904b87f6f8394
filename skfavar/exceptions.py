"""The errors and warnings of skfavar."""


class SampleTooShortError(ValueError):
    """The sample has too few usable rows for the model.

    Examples
    --------
    >>> import skfavar as sf
    >>> sf.FAVAR().fit([[1.0], [2.0]])
    Traceback (most recent call last):
    skfavar.exceptions.SampleTooShortError: A forecaster needs at least 3 rows; X has 2 sample(s).
    """


class CollinearityError(ValueError):
    """Series that must vary independently are linear combinations of one another.

    Examples
    --------
    >>> import skfavar as sf
    >>> try:
    ...     sf.FAVAR().fit([[x, 2 * x] for x in (1, 4, 2, 8, 5, 7)])
    ... except CollinearityError:
    ...     print("drop one")
    drop one
    """


class SkfavarWarning(UserWarning):
    """Base class of every warning of skfavar.

    Examples
    --------
    >>> import warnings
    >>> warnings.simplefilter("error", SkfavarWarning)
    """


class ConvergenceWarning(SkfavarWarning):
    """An iterative estimator stopped before it converged.

    Examples
    --------
    >>> import warnings
    >>> warnings.simplefilter("error", ConvergenceWarning)
    """


class LocalMaximumWarning(SkfavarWarning):
    """Only one start reached the highest maximum of a likelihood, so a higher one may exist.

    Examples
    --------
    >>> import warnings
    >>> warnings.simplefilter("ignore", LocalMaximumWarning)
    """


class ExplosiveRootWarning(SkfavarWarning):
    """A fitted autoregression has a root on or outside the unit circle.

    Examples
    --------
    >>> import warnings
    >>> warnings.simplefilter("ignore", ExplosiveRootWarning)
    """


class UnusableSeriesWarning(SkfavarWarning):
    """A series is constant or has too few values, and was given no weight.

    Examples
    --------
    >>> import warnings
    >>> warnings.simplefilter("ignore", UnusableSeriesWarning)
    """


class UnknownSeriesWarning(SkfavarWarning):
    """A series name is not one of those that a FRED helper knows.

    Examples
    --------
    >>> import warnings
    >>> warnings.simplefilter("ignore", UnknownSeriesWarning)
    """


class LookAheadWarning(SkfavarWarning):
    """The parameters behind a forecast were fitted on data later than its origin.

    Examples
    --------
    >>> import warnings
    >>> warnings.simplefilter("error", LookAheadWarning)
    """


class HorizonWarning(SkfavarWarning):
    """Forecasts lie further ahead than ``horizon``, since the target is not visible.

    Examples
    --------
    >>> import warnings
    >>> warnings.simplefilter("error", HorizonWarning)
    """


class IdentificationWarning(SkfavarWarning):
    """Responses depend on something that the model and the scheme leave open, or on one period.

    Examples
    --------
    >>> import warnings
    >>> warnings.simplefilter("ignore", IdentificationWarning)
    """


class SelectionWarning(SkfavarWarning):
    """A criterion stopped at the most factors that it may choose, so the cap made the choice.

    Examples
    --------
    >>> import warnings
    >>> warnings.simplefilter("ignore", SelectionWarning)
    """


class FailedFitWarning(SkfavarWarning):
    """Some of the refits in a backtest or a bootstrap failed.

    Examples
    --------
    >>> import warnings
    >>> warnings.simplefilter("error", FailedFitWarning)
    """


class AmbiguousDatesWarning(SkfavarWarning):
    """The dates of a file, or the place of undated rows, have a second, less likely reading.

    Examples
    --------
    >>> import warnings
    >>> warnings.simplefilter("error", AmbiguousDatesWarning)
    """


class VarianceFloorWarning(SkfavarWarning):
    """The factors fit a series exactly, so its idiosyncratic variance stopped at the floor.

    Examples
    --------
    >>> import warnings
    >>> warnings.simplefilter("ignore", VarianceFloorWarning)
    """


class WeakInstrumentWarning(SkfavarWarning):
    """An external instrument says little about its shock.

    Examples
    --------
    >>> import warnings
    >>> warnings.simplefilter("error", WeakInstrumentWarning)
    """


class UnitsWarning(SkfavarWarning):
    """Data look as if they were in other units than those expected.

    Examples
    --------
    >>> import warnings
    >>> warnings.simplefilter("error", UnitsWarning)
    """


class PipelineWarning(SkfavarWarning):
    """A result cannot take into account something that a step or a subclass saw or does.

    Examples
    --------
    >>> import warnings
    >>> warnings.simplefilter("error", PipelineWarning)
    """


class FileWarning(SkfavarWarning):
    """A file was read under an assumption that is worth checking, or could not be cached.

    Examples
    --------
    >>> import warnings
    >>> warnings.simplefilter("error", FileWarning)
    """


class DownloadError(OSError):
    """A data set could not be downloaded whole.

    Examples
    --------
    >>> isinstance(DownloadError("no answer"), OSError)
    True
    """
