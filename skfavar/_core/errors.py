"""Failures of the numerics. They carry positions; the estimators turn those into names."""


class RankError(ValueError):
    """Column ``column`` is a linear combination of the columns before it."""

    def __init__(self, column: int) -> None:
        super().__init__(column)
        self.column = column

    def __str__(self) -> str:
        return f"column {self.column} is a linear combination of the columns before it"


class TooFewRowsError(ValueError):
    """A regression has ``rows`` complete rows and needs ``needed``."""

    def __init__(self, rows: int, needed: int, discounted: bool = False) -> None:
        super().__init__(rows, needed, discounted)
        self.rows = rows
        self.needed = needed
        self.discounted = discounted  # whether weights made them so few

    def __str__(self) -> str:
        return f"{self.rows} complete rows where {self.needed} are needed"


class NonStationaryError(ValueError):
    def __str__(self) -> str:
        return "the VAR has a root on or outside the unit circle"
