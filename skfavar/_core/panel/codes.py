"""The FRED-MD transformation codes (McCracken and Ng 2016), on arrays with time on axis -2.

1: x    2: Δx    3: Δ²x    4: log x    5: Δ log x    6: Δ² log x    7: Δ(x_t / x_{t-1} - 1)
"""

import numpy as np

from ..arrays import Floats, Ints, Mask

_ORDER = np.array([0, 0, 1, 2, 0, 1, 2, 2])


def order(codes: Ints) -> Ints:
    """How many earlier levels each code needs."""
    return _ORDER[codes]


def logged(codes: Ints) -> Mask:
    return (codes >= 4) & (codes <= 6)


def _lagged(X: Floats) -> Floats:
    return np.vstack([np.full((1, X.shape[1]), np.nan), X[:-1]])


def transform(X: Floats, codes: Ints) -> Floats:
    """Apply the codes to levels (T, N); the first rows become NaN."""
    X = X.copy()
    X[:, logged(codes)] = np.log(X[:, logged(codes)])
    X[:, codes == 7] = X[:, codes == 7] / _lagged(X[:, codes == 7]) - 1
    differences = order(codes) - (codes == 7)
    for d in (1, 2):
        X[:, differences >= d] -= _lagged(X[:, differences >= d])
    return X


def cumulate(X: Floats, codes: Ints) -> Floats:
    """Sum X (..., T, N) over time as often as its codes take differences."""
    X = X.copy()
    for d in (1, 2):
        columns = order(codes) >= d
        X[..., columns] = X[..., columns].cumsum(axis=-2)
    return X


def level_responses(X: Floats, codes: Ints) -> Floats:
    """Responses of the levels, in percent for codes 4 to 7 (to first order for code 7)."""
    return cumulate(X, codes) * np.where(codes >= 4, 100.0, 1.0)


def integrate(X: Floats, last: Floats, codes: Ints) -> Floats:
    """Levels from transformed rows X (..., T, N) that follow the two rows of levels ``last``."""
    out = np.empty_like(X)
    for code in np.unique(codes):
        columns = codes == code
        x, (older, newer) = X[..., columns], last[:, columns]
        if code == 7:
            out[..., columns] = newer * (newer / older + x.cumsum(axis=-2)).cumprod(axis=-2)
            continue
        if _ORDER[code] == 2:
            x = x.cumsum(axis=-2) + (np.log(newer / older) if code == 6 else newer - older)
        if _ORDER[code] >= 1:
            x = x.cumsum(axis=-2) + (np.log(newer) if code >= 5 else newer)
        out[..., columns] = np.exp(x) if code >= 4 else x
    return out
