"""Impact matrices that make some linear combinations of the innovations lower triangular."""

import numpy as np
from scipy.linalg import lapack

from ..arrays import Floats
from ..errors import RankError
from ..linalg.regression import cholesky

# An anchor needs this share of its innovation's standard deviation apart from the earlier ones.
_INDEPENDENCE = 1e-4


def triangular_impact(covariance: Floats, anchors: Floats) -> Floats:
    """The impact (k, m) of unit, uncorrelated shocks such that ``anchors @ impact`` is the
    Cholesky factor of ``anchors @ covariance @ anchors'``.

    With fewer anchors than variables, the remaining shocks do not move the anchors.
    """
    return triangular_mix(cholesky(covariance), anchors)


def triangular_mix(P: Floats, anchors: Floats) -> Floats:
    """The same among the mixes of the uncorrelated shocks whose impacts are P (k, n)."""
    if len(anchors) > P.shape[1]:
        raise RankError(P.shape[1])
    if not len(anchors):
        return P[:, :0]
    M = anchors @ P
    packed, reflectors = lapack.dgeqrf(M.T)[:2]
    Q, diagonal = lapack.dorgqr(packed, reflectors)[0], packed.diagonal()
    weak = ~(np.abs(diagonal) > _INDEPENDENCE * np.linalg.norm(M, axis=1))
    if weak.any():
        raise RankError(int(weak.argmax()))
    return P @ (Q * np.sign(diagonal))


def stacked_roots(covariances: Floats) -> Floats | None:
    """The Cholesky factors of a stack; None if any has a variable that is nearly dependent."""
    try:
        roots = np.linalg.cholesky(covariances)
    except np.linalg.LinAlgError:
        return None
    own, whole = (np.einsum("bii->bi", M) for M in (roots, covariances))
    return roots if (own**2 > _INDEPENDENCE**2 * whole).all() else None
