"""The command line and the data that the studies share."""

import argparse
from pathlib import Path

import pandas as pd

import skfavar as sf


class Study:
    def __init__(self, doc: str) -> None:
        parser = argparse.ArgumentParser(description=doc.splitlines()[0])
        parser.add_argument("data", type=Path, help="the data folder, or the study's main file")
        parser.add_argument("--quick", action="store_true", help="fewer draws and dates")
        parser.add_argument("--draws", type=int, help="at most this many draws, on all dates")
        parser.add_argument("--figures", type=Path, default=Path(), help="where to save figures")
        args = parser.parse_args()
        self.data, self.quick, self.figures = args.data, args.quick, args.figures
        if args.draws is not None and args.draws < 10:
            parser.error(f"--draws must be at least 10, and is {args.draws}")
        self.most_draws = args.draws
        self.folder = self.data if self.data.is_dir() else self.data.parent
        pd.set_option("display.width", 160, "display.max_columns", 20, "display.max_rows", 120)

    def main_file(self, pattern: str) -> Path:
        """The file that was named, or the folder's last one that matches."""
        return self.other_file(pattern) if self.data.is_dir() else self.data

    def other_file(self, pattern: str) -> Path:
        found = sorted(self.folder.glob(pattern))
        if not found:
            raise SystemExit(f"{self.folder} has no file {pattern}; see docs/replications.md.")
        return found[-1]

    def fred_md(self, main: bool = True) -> tuple[pd.DataFrame, pd.Series]:
        """FRED-MD made stationary by the conventions of the literature, and the codes."""
        find = self.main_file if main else self.other_file
        panel = sf.read_panel(find("fred_md_2*.csv"))
        tcodes = sf.favar_tcodes(panel.tcodes)
        return sf.stationarize(panel.data, tcodes), tcodes

    def bbe(self, main: bool = True) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The panel of Bernanke, Boivin and Eliasz (2005), and the table of its series."""
        find = self.main_file if main else self.other_file
        series = pd.read_csv(self.other_file("bbe2005_series.csv"), index_col="name")
        return sf.read_panel(find("bbe2005.csv")).data, series

    def draws(self, n: int) -> int:
        return min(max(n // 25, 10) if self.quick else n, self.most_draws or n)

    def show(self, title: str, table: object, digits: int = 3) -> None:
        pandas = isinstance(table, pd.DataFrame | pd.Series)
        print(f"\n{title}\n{table.round(digits).to_string() if pandas else table}")

    def save(self, axes: object, name: str) -> None:
        figure = (axes.flat[0] if hasattr(axes, "flat") else axes).figure
        figure.savefig(self.figures / f"{name}.png", dpi=110)
        print(f"Saved {self.figures / name}.png")


def named_factors(series: pd.DataFrame) -> sf.Restrictions:
    """The eight latent factors of Bork (2010, table 2.2), by the numbers of his appendix."""

    def numbered(*runs: tuple[int, int]) -> list[str]:
        return [name for first, last in runs for name in series.index[first - 1 : last]]

    anchors = {
        "inflation": "PUNEW",
        "unemployment": "LHUR",
        "activity": "IP",
        "consumption": "GMCQ",
        "hours": "LPMOSA",
        "housing": "HSFR",
        "commodities": "PMCP",
        "stocks": "FSNCOM",
    }
    members = {
        "inflation": numbered((103, 104), (108, 117)),
        "unemployment": numbered((17, 17), (22, 45), (48, 48)),
        "activity": numbered((1, 25), (27, 45), (48, 48)),
        "consumption": numbered((49, 53)),
        "hours": numbered((17, 19), (22, 23), (46, 47)),
        "housing": numbered((54, 60)),
        "commodities": numbered((103, 107), (112, 112)),
        "stocks": numbered((66, 70)),
    }
    fast, earnings = numbered((61, 65), (71, 101), (120, 120)), numbered((118, 119))
    blocks = {
        name: own + fast + ([] if name == "commodities" else earnings)
        for name, own in members.items()
    }
    one_to_one = {(name, "consumption"): 1.0 for name in numbered((50, 51))}
    return sf.Restrictions(anchors=anchors, blocks=blocks, fixed=one_to_one)


def credit_codes() -> pd.Series:
    """FRED-MD's counterparts of the monthly series of Boivin, Giannoni and Stevanović (2016).

    The codes are those of their appendix E.
    """
    names = {
        1: """CUMFNS UNRATE UEMPMEAN UEMPLT5 UEMP5TO14 UEMP15OV UEMP15T26 UEMP27OV CES0600000007
            AWOTMAN AWHMAN FEDFUNDS TB3MS TB6MS GS1 GS5 GS10 AAA BAA TB3SMFFM TB6SMFFM T1YFFM
            T5YFFM T10YFFM AAAFFM BAAFFM""",
        4: "HWIURATIO HOUST HOUSTNE HOUSTMW HOUSTS HOUSTW",
        5: """INDPRO IPFPNSS IPFINAL IPCONGD IPDCONGD IPNCONGD IPBUSEQ IPMAT IPDMAT IPNMAT
            IPMANSICS IPFUELS RPI W875RX1 HWI CE16OV PAYEMS USGOOD CES1021000001 USCONS MANEMP
            DMANEMP NDMANEMP SRVPRD USTPU USWTRADE USTRADE USFIRE USGOVT CES0600000008
            CES2000000008 CES3000000008 DPCERA3M086SBEA AMDMNOx EXCAUSx EXUSUKx OILPRICEx
            WPSFD49207 WPSFD49502 WPSID61 WPSID62 CPIAUCSL CPIAPPSL CPITRNSL CPIMEDSL CUSR0000SAC
            CUSR0000SAD CUSR0000SAS CPIULFSL CUSR0000SA0L2 CUSR0000SA0L5 M1SL M2SL NONREVSL""",
    }
    codes = {name: code for code, text in names.items() for name in text.split()}
    return pd.Series(codes | {"S&P 500": 5, "S&P div yield": 1, "S&P PE ratio": 1})
