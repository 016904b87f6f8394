"""The numbers that differ from a release's because a fault was corrected."""

import re
from typing import NamedTuple

ALWAYS, ANEW = ("opened", "anew"), ("anew",)
TWO_STEP = "svar (point|recursive|timing|rotations|signs|proxy|ragged)"


class Correction(NamedTuple):
    stages: tuple  # ANEW: the pickle keeps its numbers, and only a new fit or run differs
    names: str  # a pattern for whole names in objects.py
    paths: str  # a pattern for the start of the paths in answers.py
    reason: str

    def covers(self, stage, name, path):
        if path.startswith("! "):  # no correction excuses an error or a lost answer
            return False
        return (
            stage in self.stages and re.fullmatch(self.names, name) and re.match(self.paths, path)
        )


# Under the last release that has the fault. Each reason starts with the commit that mends it.
# fmt: off
CORRECTED = {
    "b504e99": [
        (ALWAYS, "dynamic.*|var shrunk", "portmanteau/(statistic|p_value)",
         "3a53005 portmanteau tests had the wrong size"),
        (ALWAYS, "index", r"summary/\[(z|p_value)",
         "f57f796 p-values ignored overlap"),
        (ALWAYS, "race", r"(clark_west|diebold_mariano|model_confidence_set)/\[(statistic|p_value)",
         "c62e547 tests of accuracy rejected too often"),
        (ALWAYS, "favar direct", "(forecast_panel|conditional)/",
         "0aed53a a direct model was iterated"),
        (ALWAYS, "favar scaled", r"(forecast_panel|conditional)/.*\[INDPRO",
         "0aed53a the target did not get the model's forecast"),
        (ALWAYS, TWO_STEP, "fevd of series/",
         "200c814 idiosyncratic terms were taken as white"),
        (ALWAYS, f"{TWO_STEP}|svar one-step.*", "bootstrap corrected/irf/bands",
         "b8192bb the bias had an unstable mean"),
        (ALWAYS, "svar (one-step.*|ar1)", "bootstrap fixed/irf/bands",
         "7c37e22 fixed factors were refitted by plain regressions"),
        (ALWAYS, "s?var shrunk", "bootstrap.*/bands",
         "d3d36e5 draws were shrunk twice"),
        (ANEW, "svar shrunk", ".*/bands",
         "d3d36e5 draws were shrunk twice"),
        (ANEW, "svar wild", "(irf|fevd).*/bands",
         "44b1f93 wild draws kept the covariance"),
        (ANEW, "svar one-step proxy", "",
         "e91e270 Proxy was inconsistent on smoothed factors"),
        (ANEW, "svar posterior", r"r2/|marginal_r2/|summary/\[r2",
         "f98f942 R² was not the fitted model's own"),
        (ANEW, "(favar|svar) ragged", "",
         "c78dd9d a factor from few series was taken as exact"),
        (ANEW, "selection spectral", r"(table|summary)/\[shocks_test",
         "73ac092 Onatski's test had the wrong null"),
        (ALWAYS, "affine.*", "pruned/",
         "ff388cb it refits, and prunes by the corrected p-values"),
        (ANEW, "affine.*", r"(irf|fevd)/bands|summary/\[(std|z|p_)|likelihood_ratio/(stat|p_)",
         "ff388cb the macro VAR was taken as known"),
        (ANEW, "responses of yields", r"(apply/)?bands|draws/\[|to_frame/\[(lower|upper)",
         "ff388cb the macro VAR was taken as known"),
    ],
}
# fmt: on


def corrections(releases):
    return [Correction(*row) for release in releases for row in CORRECTED.get(release, [])]
