"""A simulated US-like monthly panel whose true responses are known."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from .._common.arguments import RandomState, check_integer, check_number, seed_sequence
from .._core.arrays import Floats, Ints
from .._core.dynamics.varma import VARMA
from .._core.limits import check_memory
from .._core.panel.codes import integrate, level_responses
from ..preprocessing import favar_tcodes, fred_md_slow
from ._read import Panel

_FACTORS = ["growth", "inflation", "slack", "FEDFUNDS"]
_RATE_MEAN = 5.0
_BURN_IN = 300

# Growth closes slack, slack lowers inflation, the rate follows a smoothed Taylor rule, and a
# higher rate slows growth. The latent factors have standard deviations near one.
_AR = np.array(
    [
        [
            [0.55, 0.00, 0.07, -0.42],
            [0.02, 0.90, -0.05, -0.03],
            [-0.09, 0.00, 0.97, 0.00],
            [0.07, 0.07, -0.03, 1.17],
        ],
        [
            [0.15, 0.00, 0.00, 0.34],
            [0.00, 0.00, 0.00, 0.02],
            [0.00, 0.00, 0.00, 0.00],
            [0.00, 0.00, 0.00, -0.22],
        ],
    ]
)
_IMPACT = np.array(
    [
        [0.65, 0.00, 0.00, 0.00],
        [0.04, 0.35, 0.00, 0.00],
        [-0.04, 0.00, 0.13, 0.00],
        [0.08, 0.04, -0.03, 0.30],
    ]
)

# Names; FRED-MD's code; then, as transformed by favar_tcodes, the mean, the unit, the loadings on
# the four factors, and the noise. A group's first series is its aggregate and has the least noise.
_GROUPS = (
    ("INDPRO IPFINAL IPCONGD IPBUSEQ IPMAT IPDMAT IPNMAT IPMANSICS",
     5, 0.002, 0.006, (1, 0, 0, 0), 0.6),
    ("PAYEMS CE16OV USGOOD MANEMP SRVPRD USCONS USTRADE",
     5, 0.0014, 0.0018, (0.9, 0, -0.2, 0), 0.6),
    ("DPCERA3M086SBEA RPI W875RX1 CMRMTSPLx", 5, 0.0026, 0.004, (0.7, -0.2, 0, 0), 0.8),
    ("UNRATE", 2, 6.0, 1.1, (0, 0, 1, 0), 0.15),
    ("UEMPMEAN", 2, 16.0, 2.5, (0.1, 0, 1, 0), 0.4),
    ("CUMFNS", 2, 80.0, 3.5, (0.1, 0, -1, 0), 0.3),
    ("AWOTMAN", 2, 3.8, 0.4, (0.2, 0, -1, 0), 0.4),
    ("AWHMAN CES0600000007", 1, 40.6, 0.5, (0.2, 0, -1, 0), 0.4),
    ("CPIAUCSL PCEPI CPIULFSL CPITRNSL CPIMEDSL CUSR0000SAC CUSR0000SAS",
     6, 0.003, 0.0022, (0, 1, 0, 0), 0.5),
    ("WPSFD49207 WPSFD49502 WPSID61 CES0600000008", 6, 0.0028, 0.004, (0.1, 0.9, 0, 0), 0.7),
    ("HOUST HOUSTNE HOUSTS HOUSTW PERMIT", 4, 6.5, 0.2, (0.3, 0, -0.5, -0.3), 0.5),
    ("AMDMNOx ANDENOx", 5, 0.004, 0.025, (0.7, 0.1, 0, 0), 0.9),
    ("M2SL M1SL BUSLOANS", 6, 0.005, 0.003, (0.1, 0.3, 0.2, -0.2), 0.9),
    ("M2REAL", 5, 0.002, 0.004, (0.1, -0.5, 0.2, -0.15), 0.8),
    ("UMCSENTx", 2, 86.0, 9.0, (0.3, -0.5, -0.5, -0.05), 0.6),
    ("FEDFUNDS", 2, _RATE_MEAN, 1.0, (0, 0, 0, 1), 0.0),
    ("TB3MS TB6MS CP3Mx GS1", 2, 4.9, 1.0, (0.05, 0.05, 0, 0.9), 0.15),
    ("GS10 GS5", 2, 6.2, 1.0, (0.05, 0.3, 0.3, 0.6), 0.3),
    ("BAA AAA", 2, 7.6, 1.0, (-0.1, 0.3, 0.5, 0.6), 0.3),
    ("EXJPUSx EXCAUSx EXSZUSx", 5, 0.0, 0.02, (0.1, -0.1, 0, 0.05), 1.0),
)  # fmt: skip


@dataclass(frozen=True, repr=False, eq=False)
class MacroPanel(Panel):
    """A simulated :class:`Panel`, with the truth behind it.

    Attributes
    ----------
    data, tcodes
        Levels and codes, as in a FRED-MD file.
    labels, notes
        Empty, since no file was read.
    X : DataFrame
        The stationary series: ``stationarize(data, favar_tcodes(tcodes))``.
    slow : list of str
        The series that do not react to the funds rate within the month.
    factors, shocks : DataFrame
        The true factors and structural shocks.
    loadings : DataFrame

    Examples
    --------
    >>> truth = make_macro_panel(random_state=0).true_irf(steps=24, size=0.25)
    >>> truth.loc[0, ["FEDFUNDS", "INDPRO"]].tolist()
    [0.25, 0.0]
    """

    X: pd.DataFrame
    slow: list[str]
    factors: pd.DataFrame
    shocks: pd.DataFrame
    loadings: pd.DataFrame

    def true_irf(
        self, steps: int = 48, size: float | None = None, levels: bool = True
    ) -> pd.DataFrame:
        """The true responses to a policy shock.

        Parameters
        ----------
        steps : int, default=48
            The last step; 0 is the impact.
        size : float, optional
            The rise of FEDFUNDS on impact. By default the shock is one standard deviation.
        levels : bool, default=True
            Use the units that ``identify`` gives with codes: of the levels, in percent for logged
            series. False uses those of ``X``.

        Returns
        -------
        DataFrame of shape (steps + 1, n_series)
        """
        impact = _IMPACT[:, 3:]
        if size is not None:
            impact = impact / _IMPACT[3, 3] * check_number("size", size)
        paths = _dynamics().responses(impact, check_integer("steps", steps, 0))[..., 0]
        responses = paths @ self.loadings.to_numpy().T
        if levels:
            responses = level_responses(responses, favar_tcodes(self.tcodes).to_numpy())
        return pd.DataFrame(responses, pd.RangeIndex(steps + 1, name="step"), self.X.columns)


def _dynamics() -> VARMA:
    return VARMA(np.zeros(4), _AR, np.zeros((0, 4, 4)), _IMPACT @ _IMPACT.T)


def _series() -> tuple[list[str], Ints, Floats, Floats, Floats]:
    """Names, codes, means, loadings and noise. They are the same for every seed."""
    names: list[str] = []
    codes, means, loadings, noises = [], [], [], []
    for members, code, mean, unit, loading, noise in _GROUPS:
        for rank, name in enumerate(members.split()):
            tilt = 0.2 * np.sin(len(names) * np.array([1.0, 2.0, 3.0, 0.0])) * (rank > 0)
            names.append(name)
            codes.append(code)
            means.append(mean)
            loadings.append(unit * (np.array(loading) + tilt))
            noises.append(unit * noise * (1.0 if rank else 0.7))
    return names, np.array(codes), np.array(means), np.array(loadings), np.array(noises)


def make_macro_panel(
    n_periods: int = 600,
    *,
    start: str = "1960-01",
    persistence: float = 0.2,
    random_state: RandomState = None,
) -> MacroPanel:
    """Simulate 60 monthly series with FRED-MD's names, codes and orders of magnitude.

    Three latent factors (growth, inflation, slack) and FEDFUNDS follow a VAR(2). The policy shock
    moves no latent factor on impact and no slow series loads on the rate, so the slow/fast rotation
    with :class:`Recursive` identifies it. The rate has no lower bound.

    Parameters
    ----------
    n_periods : int, default=600
        Rows of levels; differencing uses up the first.
    start : str, default="1960-01"
        The first month of the levels.
    persistence : float, default=0.2
        The autocorrelation of the idiosyncratic terms.
    random_state : int or Generator, optional

    Returns
    -------
    MacroPanel
        Dated by the first day of each month.

    Examples
    --------
    >>> make_macro_panel(240, random_state=0).X.shape
    (239, 60)
    """
    T = check_integer("n_periods", n_periods, 3)
    check_memory(600 * T, f"A simulation of {T} periods")
    if not abs(check_number("persistence", persistence)) < 1:
        raise ValueError(f"persistence must lie between -1 and 1; got {persistence!r}.")
    rng = np.random.default_rng(seed_sequence(random_state))
    names, file_codes, means, loadings, noises = _series()
    tcodes = pd.Series(file_codes, names, name="tcode")

    shocks = rng.standard_normal((_BURN_IN + T, 4))
    F = _dynamics().simulate(np.zeros((2, 4)), shocks @ _IMPACT.T)[_BURN_IN:]
    white = rng.standard_normal((_BURN_IN + T, len(names)))
    noise = lfilter([np.sqrt(1 - persistence**2)], [1, -persistence], white, axis=0)[_BURN_IN:]
    X = means + F @ loadings.T + noise * noises

    dates = pd.date_range(start, periods=T, freq="MS", name="date")
    levels = integrate(X, np.full((2, len(names)), 20.0), favar_tcodes(tcodes).to_numpy())
    F[:, 3] += _RATE_MEAN
    return MacroPanel(
        pd.DataFrame(levels, dates, names),
        tcodes,
        pd.DataFrame(X[1:], dates[1:], names),
        fred_md_slow(names),
        pd.DataFrame(F[1:], dates[1:], _FACTORS),
        pd.DataFrame(shocks[_BURN_IN + 1 :], dates[1:], _FACTORS),
        pd.DataFrame(loadings, names, _FACTORS),
    )
