"""The outcome of a statistical test."""

from dataclasses import dataclass
from typing import ClassVar


@dataclass(frozen=True, repr=False)
class TestResult:
    """A test's null hypothesis, statistic and p-value.

    Attributes
    ----------
    name, null : str
    statistic, p_value : float
    distribution : str
        Of the statistic under the null.

    Examples
    --------
    >>> TestResult("Sign test", "no effect", 2.0, 0.0455, "N(0, 1)")
    Sign test: statistic 2.000, p-value 0.0455 from N(0, 1)
      null: no effect
    """

    __test__: ClassVar[bool] = False  # tells pytest that this is no test class

    name: str
    null: str
    statistic: float
    p_value: float
    distribution: str

    def __repr__(self) -> str:
        return (
            f"{self.name}: statistic {self.statistic:.3f}, p-value {self.p_value:.4f} from "
            f"{self.distribution}\n  null: {self.null}"
        )
