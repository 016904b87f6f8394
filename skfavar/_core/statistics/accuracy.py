"""Statistics that compare forecast losses."""

import numpy as np

from ..arrays import Floats, Ints


def _ratio(d: Floats, variance: float) -> float:
    """The mean of d over its standard error, given the long-run variance."""
    if variance <= 0:  # the losses differ by a constant
        return float(np.copysign(np.inf, d.mean())) if d.any() else 0.0
    return float(d.mean() * np.sqrt(len(d) / variance))


def bartlett_t(d: Floats, lags: int) -> float:
    """The t statistic of a zero mean, with the Bartlett long-run variance (Newey and West 1987)."""
    T, e = len(d), d - d.mean()
    variance = e @ e + 2 * sum(
        (1 - j / (lags + 1)) * (e[j:] @ e[:-j]) for j in range(1, min(lags, T - 1) + 1)
    )
    return _ratio(d, variance / T)


def n_cosines(T: int, horizon: int) -> int:
    """The rule of Lazarus, Lewis, Stock and Watson (2018), kept to cycles of four horizons."""
    return max(int(min(0.4 * T ** (2 / 3), T / (2 * horizon))), 1)


def _cosines(T: int, B: int) -> Floats:
    """The B slowest orthonormal waves (B, T) after the constant."""
    return np.sqrt(2 / T) * np.cos(np.pi / T * np.outer(np.arange(1, B + 1), np.arange(T) + 0.5))


def cosine_t(d: Floats, B: int) -> float:
    """The t(B) statistic of a zero mean, with the equal-weighted cosine long-run variance."""
    return _ratio(d, float(np.mean((_cosines(len(d), B) @ (d - d.mean())) ** 2)))


def looks_white(d: Floats) -> bool:
    """Whether a one-sided 5% test finds no autocorrelation at lag one."""
    e = d - d.mean()
    return bool(e[1:] @ e[:-1] <= 1.645 * (e @ e) / np.sqrt(len(d)))


def block_indices(n: int, size: int, block: int, rng: np.random.Generator) -> Ints:
    """``size`` indices below n, in runs of ``block`` that wrap around."""
    starts = rng.integers(n, size=-(-size // block))
    return (starts[:, None] + np.arange(block)).ravel()[:size] % n


def _differences(x: Floats) -> Floats:
    """Of each pair along the last axis."""
    return x[..., :, None] - x[..., None, :]


def _floor(losses: Floats) -> float:
    return 1e-12 * np.abs(losses).max() + 1e-300


def bootstrapped_pairs(
    losses: Floats, block: int, n_draws: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """The t statistic (m, m) of each pair of models, and block-bootstrap draws under the null."""
    T, mean = len(losses), losses.mean(axis=0)
    means = np.array([losses[block_indices(T, T, block, rng)].mean(axis=0) for _ in range(n_draws)])
    noise = _differences(means - mean)
    scale = np.sqrt((noise**2).mean(axis=0)).clip(_floor(losses))
    return _differences(mean) / scale, noise / scale


def rotated_pairs(
    losses: Floats, B: int, n_draws: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """An increasing function (m, m) of each pair's ``cosine_t``, and draws of it under the null.

    There, the scaled mean and the B waves of the differences are independent normal vectors with
    one covariance. Any rotation of the B + 1 is then as likely as the sample, whatever that
    covariance is, and the statistic is the first coordinate of each pair's unit vector.
    """
    T, mean = len(losses), losses.mean(axis=0)
    waves = _differences(np.vstack([np.sqrt(T) * mean, _cosines(T, B) @ (losses - mean)]))
    waves /= np.linalg.norm(waves, axis=0).clip(_floor(losses))
    directions = rng.standard_normal((n_draws, B + 1))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    return waves[0], np.tensordot(directions, waves, 1)


def confidence_set_p_values(t: Floats, noise: Floats) -> Floats:
    """The p-value of each model in the confidence set, by the range of the pairs' statistics."""
    m = len(t)
    p_values, running, left = np.ones(m), 0.0, list(range(m))
    while len(left) > 1:
        pairs = np.ix_(left, left)
        null = noise[:, left][:, :, left].max(axis=(1, 2))
        running = max(running, float(np.mean(null >= t[pairs].max())))
        p_values[left.pop(int(t[pairs].max(axis=1).argmax()))] = running
    return p_values
