"""Factors that come from a few series: how noisy they are, and when a forecast is better."""

from collections.abc import Callable

import numpy as np

from ..arrays import Floats, Mask

_REFERENCE_ROWS = 120
_LOOK_BACK = 24  # rows; earlier gaps leave a forecast no worse
# A value is kept while its error is at most this share of the error of its forecast.
_TOLERANCE = 0.7


def sparse_errors(scores: Callable[[Floats], Floats], training: Floats, gaps: Mask) -> Floats:
    """For each row of ``gaps``, the mean absolute error (n, r) that they cause in the factors.

    The same gaps are cut into full training rows, so series that move together count as the one
    piece of news that they are. Errors are relative to each factor's mean absolute deviation.
    """
    counts = (~np.isnan(training)).sum(axis=1)
    full = np.flatnonzero(counts >= np.median(counts[counts > 0]))
    reference = training[full[:: -(-len(full) // _REFERENCE_ROWS)]]
    truth = scores(reference)
    spread = _mean_size(truth - np.nan_to_num(truth).mean(axis=0)).clip(1e-300)
    errors, known = np.zeros((len(gaps), truth.shape[1])), dict[bytes, Floats]()
    gaps = gaps & ~np.isnan(reference).all(axis=0)
    for row in np.flatnonzero(gaps.any(axis=1)):
        if (key := gaps[row].tobytes()) not in known:
            cut = scores(np.where(gaps[row], np.nan, reference))
            cut = np.where(np.isnan(cut), np.nan_to_num(truth).mean(axis=0), cut)  # an empty row
            known[key] = _mean_size(cut - truth) / spread
        errors[row] = known[key]
    return errors


def _mean_size(errors: Floats) -> Floats:
    return np.nansum(np.abs(errors), axis=0) / np.maximum((~np.isnan(errors)).sum(axis=0), 1)


def too_noisy(values: Floats, errors: Floats, training: Floats) -> Mask:
    """The cells (T, k) that say less about their variable than the rows before them do.

    The yardstick is an AR(1) of each training column, whose error grows over a run of such cells.
    """
    noisy = np.zeros(values.shape, dtype=bool)
    for j in np.flatnonzero(errors.any(axis=0)):
        z = training[:, j] - np.nanmean(training[:, j])
        pairs = ~np.isnan(z[1:] + z[:-1])
        before, now = z[:-1][pairs], z[1:][pairs]
        if not before.any():
            continue
        rho = np.clip(now @ before / (before @ before), -1, 1)
        innovation = (np.abs(now - rho * before).mean() / np.nanmean(np.abs(z))) ** 2
        variance, rows = 0.0, np.flatnonzero(errors[:, j])
        for t in range(max(rows[0] - _LOOK_BACK, 0), rows[-1] + 1):
            variance = rho**2 * variance + innovation
            noisy[t, j] = errors[t, j] ** 2 > _TOLERANCE**2 * variance
            if not (noisy[t, j] or np.isnan(values[t, j])):
                variance = errors[t, j] ** 2
    return noisy
