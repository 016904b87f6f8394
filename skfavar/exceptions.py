"""The errors and warnings of skfavar."""


class SampleTooShortError(ValueError):
    """The sample has too few usable rows for the model."""


class CollinearityError(ValueError):
    """Series that must vary independently are linear combinations of one another."""


class SkfavarWarning(UserWarning):
    """Base class of every warning of skfavar."""


class ConvergenceWarning(SkfavarWarning):
    """An iterative estimator stopped before it converged."""


class ExplosiveRootWarning(SkfavarWarning):
    """A fitted autoregression has a root on or outside the unit circle."""


class UnusableSeriesWarning(SkfavarWarning):
    """A series is constant or has too few values, and was given no weight."""


class UnknownSeriesWarning(SkfavarWarning):
    """A series name is not one of those that a FRED helper knows."""


class LookAheadWarning(SkfavarWarning):
    """The parameters behind a forecast were fitted on data later than its origin."""


class HorizonWarning(SkfavarWarning):
    """Forecasts lie further ahead than ``horizon``, since the target is not visible."""


class IdentificationWarning(SkfavarWarning):
    """Responses depend on a normalisation of the factors that nothing settles."""


class FailedFitWarning(SkfavarWarning):
    """Some of the refits in a backtest or a bootstrap failed."""


class AmbiguousDatesWarning(SkfavarWarning):
    """The dates of a file have a second, less likely reading."""


class VarianceFloorWarning(SkfavarWarning):
    """The factors fit a series exactly, so its idiosyncratic variance stopped at the floor."""


class WeakInstrumentWarning(SkfavarWarning):
    """An external instrument says little about its shock."""


class UnitsWarning(SkfavarWarning):
    """Data look as if they were in other units than those expected."""


class FileWarning(SkfavarWarning):
    """A file was read under an assumption that is worth checking, or could not be cached."""


class DownloadError(OSError):
    """A data set could not be downloaded whole."""
