"""The thesis' Merton algorithms in plain Python loops, to check and to time ours against."""

import random
import statistics
from collections.abc import Sequence

import numpy as np

Matrix = list[list[float]]
Result = tuple[Matrix, list[float], list[float]]


def merton(
    rates: list[float], normals: Matrix, rate: float, n_calibrations: int, size: int
) -> tuple[tuple[float, float], Result]:
    """`Merton.estimate_future_rates` in mode 'G': the parameters, and the paths with their band."""
    alpha, sigma = _naive(rates)
    shocks = [row[1:] for row in normals]
    for _ in range(n_calibrations):
        by_alpha = by_sigma = 0.0
        for row in normals:
            for t in range(1, len(rates)):
                error = rates[t - 1] + alpha + sigma * row[t] - rates[t]
                by_alpha += error
                by_sigma += error * row[t]
        stride = 2 * rate / (len(normals) * (len(rates) - 1))
        proposal = alpha - stride * by_alpha, sigma - stride * by_sigma
        if not _holds(_simulate(*proposal, rates[0], shocks), rates[1:]):
            break
        alpha, sigma = proposal
    draw = random.Random(1).gauss
    fresh = [[draw(0, 1) for _ in range(size)] for _ in normals]
    return (alpha, sigma), _simulate(alpha, sigma, rates[-1], fresh)


def original_merton(
    rates: list[float], normals: Matrix, rate: float, n_calibrations: int, size: int
) -> Result:
    """`rfRateMerton.estimateFutureRates`: the paths, the upper band and the lower band."""
    alpha, sigma = _naive(rates)
    shocks = _seeded_by_path(len(normals), len(rates))
    for _ in range(n_calibrations - 1):
        by_alpha = by_sigma = 0.0
        for row in normals:
            level = rates[0]
            for t in range(1, len(rates)):
                level += alpha + sigma * row[t]
                by_alpha += level - rates[t]
                by_sigma += (level - rates[t]) * row[t]
        stride = 2 * rate / (len(normals) * len(rates))
        proposal = alpha - stride * by_alpha, sigma - stride * by_sigma
        if not _holds(_simulate(*proposal, rates[0], shocks), rates):
            break
        alpha, sigma = proposal
    return _simulate(alpha, sigma, rates[-1], _seeded_by_path(len(normals), size))


def _naive(rates: list[float]) -> tuple[float, float]:
    return statistics.linear_regression(range(len(rates)), rates).slope, statistics.pstdev(rates)


def _seeded_by_path(n_paths: int, size: int) -> Matrix:
    return [np.random.RandomState(i).normal(size=size).tolist() for i in range(n_paths)]


def _simulate(alpha: float, sigma: float, first: float, shocks: Matrix) -> Result:
    paths = []
    for row in shocks:
        level, path = first, []
        for shock in row:
            level += alpha + sigma * shock
            path.append(level)
        paths.append(path)
    by_step = [sorted(step) for step in zip(*paths, strict=True)]
    upper, lower = ([step[int(q * len(paths))] for step in by_step] for q in (0.975, 0.025))
    return paths, upper, lower


def _holds(result: Result, rates: Sequence[float]) -> bool:
    _, upper, lower = result
    return all(low <= r <= high for low, r, high in zip(lower, rates, upper, strict=True))
