"""Statistics that compare forecast losses."""

import numpy as np

from .arrays import Floats, Ints


def mean_over_its_error(d: Floats, lags: int) -> float:
    """The t statistic of a zero mean, with the Bartlett long-run variance (Newey and West 1987)."""
    T, e = len(d), d - d.mean()
    variance = e @ e + 2 * sum(
        (1 - j / (lags + 1)) * (e[j:] @ e[:-j]) for j in range(1, min(lags, T - 1) + 1)
    )
    if variance <= 0:  # the losses differ by a constant
        return float(np.copysign(np.inf, d.mean())) if d.any() else 0.0
    return float(d.mean() * T / np.sqrt(variance))


def block_indices(n: int, size: int, block: int, rng: np.random.Generator) -> Ints:
    """``size`` indices below n, in runs of ``block`` that wrap around."""
    starts = rng.integers(n, size=-(-size // block))
    return (starts[:, None] + np.arange(block)).ravel()[:size] % n


def confidence_set_p_values(
    losses: Floats, block: int, n_draws: int, rng: np.random.Generator
) -> Floats:
    """The p-value of each column in the model confidence set, by the range statistic."""
    T, m = losses.shape
    mean = losses.mean(axis=0)
    noise = np.array([losses[block_indices(T, T, block, rng)].mean(axis=0) for _ in range(n_draws)])
    noise = (noise - mean)[:, :, None] - (noise - mean)[:, None, :]
    scale = np.sqrt((noise**2).mean(axis=0)).clip(1e-12 * np.abs(losses).max() + 1e-300)
    t, noise = (mean[:, None] - mean) / scale, noise / scale
    p_values, running, left = np.ones(m), 0.0, list(range(m))
    while len(left) > 1:
        pairs = np.ix_(left, left)
        null = noise[:, *pairs].max(axis=(1, 2))
        running = max(running, float(np.mean(null >= t[pairs].max())))
        p_values[left.pop(int(t[pairs].max(axis=1).argmax()))] = running
    return p_values
