"""What the FAVAR literature assumes about the series of FRED-MD."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from .._common.names import as_list, listing
from .._common.warn import warn
from ..exceptions import UnknownSeriesWarning
from ._tcodes import read_codes


def _names(text: str) -> frozenset[str]:
    """Names are compared in one case: vintages differ in it."""
    return frozenset(name.strip().casefold() for name in text.split(","))


_IN_LEVELS = _names(
    """UNRATE, UEMPMEAN, CUMFNS, AWOTMAN, FEDFUNDS, CP3Mx, CP3M, TB3MS, TB6MS, GS1, GS5, GS10, AAA,
    BAA, UMCSENTx, UMCSENT, S&P div yield, TCU, UNRATESTx, UNRATELTx, LNS14000012, LNS14000025,
    LNS14000026, MED3, MORTG, MORTGAGE30US"""
)

# Each list ends with the names that series had in other vintages, and with those since dropped.
_OUTPUT = """RPI, W875RX1, INDPRO, IPFPNSS, IPFINAL, IPCONGD, IPDCONGD, IPNCONGD, IPBUSEQ, IPMAT,
    IPDMAT, IPNMAT, IPMANSICS, IPB51222S, IPFUELS, CUMFNS, NAPMPI"""
_LABOUR = """HWI, HWIURATIO, CLF16OV, CE16OV, UNRATE, UEMPMEAN, UEMPLT5, UEMP5TO14, UEMP15OV,
    UEMP15T26, UEMP27OV, CLAIMSx, PAYEMS, USGOOD, CES1021000001, USCONS, MANEMP, DMANEMP, NDMANEMP,
    SRVPRD, USTPU, USWTRADE, USTRADE, USFIRE, USGOVT, CES0600000007, AWOTMAN, AWHMAN,
    CES0600000008, CES2000000008, CES3000000008, NAPMEI"""
_CONSUMPTION = "DPCERA3M086SBEA, CMRMTSPLx, RETAILx"
_PRICES = """WPSFD49207, WPSFD49502, WPSID61, WPSID62, OILPRICEx, PPICMM, CPIAUCSL, CPIAPPSL,
    CPITRNSL, CPIMEDSL, CUSR0000SAC, CUSR0000SAD, CUSR0000SAS, CPIULFSL, CUSR0000SA0L2,
    CUSR0000SA0L5, PCEPI, DDURRG3M086SBEA, DNDGRG3M086SBEA, DSERRG3M086SBEA, PPIFGS, PPIFCG, PPIITM,
    PPICRM, CUUR0000SAD, CUUR0000SA0L2, OILPRICE, NAPMPRI"""
_HOUSING = """HOUST, HOUSTNE, HOUSTMW, HOUSTS, HOUSTW, PERMIT, PERMITNE, PERMITMW, PERMITS,
    PERMITW"""
_ORDERS = """ACOGNO, AMDMNOx, ANDENOx, AMDMUOx, BUSINVx, ISRATIOx, UMCSENTx, UMCSENT, NAPM,
    NAPMNOI, NAPMSDI, NAPMII"""
_MONEY = """M1SL, M2SL, M2REAL, BOGMBASE, TOTRESNS, NONBORRES, BUSLOANS, REALLN, NONREVSL, CONSPI,
    DTCOLNVHFNM, DTCTHFNM, INVEST, AMBSL, MZMSL"""
_RATES = """FEDFUNDS, CP3Mx, TB3MS, TB6MS, GS1, GS5, GS10, AAA, BAA, COMPAPFFx, TB3SMFFM, TB6SMFFM,
    T1YFFM, T5YFFM, T10YFFM, AAAFFM, BAAFFM, TWEXAFEGSMTHx, EXSZUSx, EXJPUSx, EXUSUKx, EXCAUSx,
    TWEXMMTH, CP3M, COMPAPFF, EXSZUS, EXJPUS, EXUSUK, EXCAUS"""
_STOCKS = "S&P 500, S&P div yield, S&P PE ratio, VIXCLSx, VXOCLSx, S&P: indust"

_SLOW = _names(",".join([_OUTPUT, _LABOUR, _CONSUMPTION, _PRICES]))
_GROUPS = {
    name: group
    for group, members in {
        "Output and Income": _OUTPUT,
        "Labor Market": _LABOUR,
        "Housing": _HOUSING,
        "Consumption, Orders, and Inventories": f"{_CONSUMPTION}, {_ORDERS}",
        "Money and Credit": _MONEY,
        "Interest and Exchange Rates": _RATES,
        "Prices": _PRICES,
        "Stock Market": _STOCKS,
    }.items()
    for name in _names(members)
}


def favar_tcodes(tcodes: pd.Series | Mapping[Any, int]) -> pd.Series:
    """The codes of any vintage of FRED-MD or FRED-QD, changed to the FAVAR literature's.

    FRED-MD differences interest and unemployment rates, and differences log prices twice. That
    removes the persistent movements that structural studies are about. Here code 6 becomes 5,
    and interest, unemployment and utilisation rates, UEMPMEAN, AWOTMAN, UMCSENTx and the dividend
    yield take code 1.

    Parameters
    ----------
    tcodes : Series or dict
        Codes by series, such as the ``tcodes`` of a :class:`Panel`.

    Returns
    -------
    Series of int
        By series, in the same order.

    Examples
    --------
    >>> favar_tcodes({"INDPRO": 5, "CPIAUCSL": 6, "FEDFUNDS": 2}).to_dict()
    {'INDPRO': 5, 'CPIAUCSL': 5, 'FEDFUNDS': 1}
    """
    if not isinstance(tcodes, pd.Series | Mapping):
        raise ValueError(
            "tcodes must be a Series or dict of codes by name, such as the .tcodes of a FRED-MD "
            f"file; got {type(tcodes).__name__}."
        )
    given = pd.Series(tcodes)
    codes = read_codes(given, given.index)
    codes[codes == 6] = 5
    codes[[str(name).casefold() in _IN_LEVELS for name in given.index]] = 1
    return pd.Series(codes, given.index, name=given.name)


def fred_md_slow(columns: Iterable[Any]) -> list[Any]:
    """The FRED-MD series among ``columns`` that do not react to policy within the month.

    Output, income, labour, consumption and prices are slow. Housing, orders, inventories,
    sentiment, money, credit and asset prices are fast. An unknown name counts as fast, with a
    warning.

    Parameters
    ----------
    columns : iterable of names
        Their case does not matter.

    Returns
    -------
    list
        In the order of ``columns``, ready to pass as ``slow``.

    Examples
    --------
    >>> fred_md_slow(["INDPRO", "FEDFUNDS", "CPIAUCSL", "HOUST"])
    ['INDPRO', 'CPIAUCSL']
    """
    names = as_list(columns)
    unknown = [name for name in names if str(name).casefold() not in _GROUPS]
    if unknown:
        warn(
            f"{listing(unknown)}: not FRED-MD series, so counted as fast. Append to the returned "
            "list any that are slow.",
            UnknownSeriesWarning,
        )
    return [name for name in names if str(name).casefold() in _SLOW]


def fred_md_groups(columns: Iterable[Any]) -> pd.Series:
    """The group of each FRED-MD series (McCracken and Ng 2016), ready to pass as ``groups``.

    An unknown name gets NaN, and so no group, with a warning.

    Parameters
    ----------
    columns : iterable of names
        Their case does not matter.

    Returns
    -------
    Series of str
        Indexed by ``columns``.

    Examples
    --------
    >>> fred_md_groups(["INDPRO", "HOUST"]).to_dict()
    {'INDPRO': 'Output and Income', 'HOUST': 'Housing'}
    """
    names = as_list(columns)
    groups = pd.Series([_GROUPS.get(str(name).casefold()) for name in names], names, name="group")
    if groups.isna().any():
        warn(
            f"{listing(groups.index[groups.isna()])}: not FRED-MD series, so in no group. Set "
            "their entries in the returned Series.",
            UnknownSeriesWarning,
        )
    return groups
