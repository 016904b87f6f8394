"""The gaps of a VARMA process and its innovations, given all that is seen."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from ..arrays import Floats
from ..limits import check_memory
from ..linalg.regression import cholesky
from .varma import VARMA


def _lag_polynomial(blocks: Floats, T: int) -> sparse.csc_matrix:
    """``I + M_1 L + ...`` on a path that is stacked over time."""
    terms = enumerate([np.eye(blocks.shape[1]), *blocks[: T - 1]])
    return sparse.csc_matrix(sum(sparse.kron(sparse.eye(T, k=-lag), M) for lag, M in terms))


def smooth(
    process: VARMA, Z: Floats, before: Floats, D: Floats | None = None
) -> tuple[Floats, Floats]:
    """The means of Z and of the innovations, both (T, k); ``before`` is as in ``VARMA.filter``.

    The gaps take the values that make the innovations smallest. That is least squares under the
    recursion, whose equations are banded.
    """
    filled, unseen = process.filter(Z, before, D)[0], np.isnan(Z)
    U = process.filter(filled, before, D)[1]
    if not unseen.any():
        return filled, U
    check_memory(40 * len(Z) * (process.ar.size + process.ma.size), "Smoothing over the gaps")
    T, P = len(Z), cholesky(process.covariance)
    scale = np.sqrt(process.covariance.diagonal())  # the units of the variables drop out
    A, B = (
        _lag_polynomial(blocks * scale / scale[:, None], T) for blocks in (-process.ar, process.ma)
    )
    of_gaps = A[:, np.flatnonzero(unseen)]
    of_shocks = B @ sparse.kron(sparse.eye(T), P / scale[:, None])
    equations = sparse.bmat([[of_shocks @ of_shocks.T, -of_gaps], [-of_gaps.T, None]], "csc")
    known = np.pad(B @ (U / scale).ravel(), (0, unseen.sum()))
    multipliers, changes = np.split(spsolve(equations, known), [Z.size])
    filled[unseen] += changes * scale[np.nonzero(unseen)[1]]
    return filled, (of_shocks.T @ multipliers).reshape(Z.shape) @ P.T
