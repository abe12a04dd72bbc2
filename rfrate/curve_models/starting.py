"""Where the search for the maximum starts: least squares across maturities, then a regression."""

import numpy as np

import rfrate
from rfrate.core.arrays import Array
from rfrate.curve_models.coordinates import Coordinates
from rfrate.curve_models.kalman import Observations
from rfrate.dynamics.gaussian.factors import FactorDynamics

_MOST_DATES = 200  # enough to place a few parameters of the curve's shape
_SAME_START = 0.02
_INSIDE = 0.003  # a start on a fold could never leave it


def cross_section_factors(data: Observations, intercepts: Array, loadings: Array) -> Array:
    """Dates by factors: each date's least-squares factors, from the yields that it has."""
    inverses = np.linalg.pinv(data.patterns[:, :, None] * loadings)
    return (inverses[data.pattern_of] @ (data.yields - intercepts)[..., None])[..., 0]


def starts(model: "rfrate.CurveModel") -> list[tuple[Coordinates, Array]]:
    """A start at each distinct least-squares fit of the curve's parameters, the best first."""
    from scipy.optimize import least_squares

    some = model.observed[:: -(-len(model.observed) // _MOST_DATES)]
    data = Observations(some, np.ones(len(some) - 1))
    moves = np.nan_to_num(np.diff(model.observed, axis=0))
    yield_covariance = moves.T @ moves / model.panel.gaps.sum()

    def cross_section(shares: Array) -> tuple[Array, Array]:
        curve = model.curve_params_at(shares)
        loadings = model.loadings(model.maturities, curve)
        inverse = np.linalg.pinv(loadings)
        covariance = inverse @ yield_covariance @ inverse.T
        return model.intercepts(model.maturities, curve, covariance), loadings

    def misses(shares: Array) -> Array:
        errors = _errors(data, *cross_section(shares))
        return errors[data.is_seen] / model.panel.volatility

    found: list[Array] = []
    guesses = [np.asarray(guess, dtype=float) for guess in model.starting_shares()]
    if len(model.maturities) == model.n_factors or not len(guesses[0]):
        found = guesses[:1]  # any loadings fit exactly, or there is nothing to choose
    else:
        fits = [
            least_squares(misses, guess, bounds=(_INSIDE, 1 - _INSIDE), x_scale="jac", ftol=1e-6)
            for guess in guesses
        ]
        for fit in sorted(fits, key=lambda fit: fit.cost):
            if all(np.abs(fit.x - other).max() > _SAME_START for other in found):
                found.append(fit.x)
    return [_start_at(model, shares, *cross_section(shares)) for shares in found]


def _errors(data: Observations, intercepts: Array, loadings: Array) -> Array:
    fitted = intercepts + cross_section_factors(data, intercepts, loadings) @ loadings.T
    return (data.yields - fitted) * data.is_seen


def _start_at(
    model: "rfrate.CurveModel", shares: Array, intercepts: Array, loadings: Array
) -> tuple[Coordinates, Array]:
    data, panel = model.observations, model.panel
    misses, persistence = _errors(data, intercepts, loadings), 0.0
    if model.persistent_errors:
        correlation = np.sum(misses[1:] * misses[:-1]) / (np.sum(misses**2) or 1)
        persistence = float(np.clip(correlation, 0.05, 0.995))
    squares = np.sum(misses**2, axis=0) * (1 - persistence**2)
    spare = np.maximum(data.is_seen.sum(axis=1) - model.n_factors, 0).sum()
    scale = np.sqrt(squares.sum() / spare) if spare else 0.1 * panel.volatility * model.dt**0.5
    coordinates = Coordinates(model, shares, scale)
    errors = np.full(model.n_error_sizes, coordinates.error_scale)
    if len(errors) > 1:
        errors = np.sqrt((errors**2 + squares / data.is_seen.sum(axis=0)) / 2)

    is_full = data.is_seen.sum(axis=1) >= model.n_factors
    fitted = intercepts + cross_section_factors(data, intercepts, loadings) @ loadings.T
    times = np.append(0, panel.gaps.cumsum())
    dynamics = _regression(fitted[is_full] @ coordinates.portfolios.T, np.diff(times[is_full]))
    return coordinates, coordinates.point(shares, dynamics, errors, persistence)


def _regression(factors: Array, gaps: Array) -> FactorDynamics:
    """The Euler regression of moves on levels, with every speed made positive."""
    mean, root = factors.mean(axis=0), np.sqrt(gaps)[:, None]
    levels, moves = (factors[:-1] - mean) * root, np.diff(factors, axis=0) / root
    reversion = -np.linalg.lstsq(levels, moves, rcond=1e-6)[0].T
    shocks = moves + levels @ reversion.T
    too_slow = 0.5 / gaps.sum() - np.linalg.eigvals(reversion).real.min()
    reversion = reversion + max(too_slow, 0) * np.eye(len(mean))
    return FactorDynamics(reversion @ mean, reversion, shocks.T @ shocks / len(shocks))
