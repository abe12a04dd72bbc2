"""The rates on which the pricing equation is solved, and difference formulas on them."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from rfrate.core.arrays import Array, Values
from rfrate.core.wording import argument
from rfrate.dynamics.transitions import growth
from rfrate.errors import PricingError

# The drift and the variance under pricing, at decimal rates and years from the start.
Coefficients = Callable[[Values, Values], tuple[Array, Array]]

STENCIL = 5
_FEWEST_NODES = 100
_FACTORIALS = np.array([1.0, 1.0, 2.0, 6.0, 24.0])
_HIGHEST_RATE = 1000.0  # discounting leaves nothing of a path that gets there
_FARTHEST_MOVE = 3.0
_STANDARD_DEVIATIONS = 10.0
# Of the variance over the squared width of a grid. Beyond it, rounding outweighs what closer nodes
# gain, as it soon does near zero for a square-root diffusion.
_MOST_STIFFNESS = 2e6


@dataclass(frozen=True)
class RateGrid:
    """Rates from `low` to `high`: even within `width` of `centre`, and geometric beyond.

    Each refinement doubles the nodes and divides the width by `zoom`, down to `least_width`. A
    `focus`, which is a rate and a distance, draws half the nodes to a second such centre.
    """

    low: float
    high: float
    centre: float
    width: float
    zoom: float = 1.0
    focus: tuple[float, float] | None = None
    least_width: float = 0.0

    @classmethod
    def covering(
        cls, coefficients: Coefficients, rates: Array, years: float, positive: bool
    ) -> "RateGrid":
        """A grid that paths from `rates` do not leave, within the equation's own domain."""
        if positive:
            # A lognormal rate can spend years many powers of ten below its start.
            grid = cls(0.0, _HIGHEST_RATE, 0.0, max(rates.min(), 1e-4) / 20, zoom=32.0)
            widths = grid.width / grid.zoom ** np.arange(5)
            is_stiff = coefficients(widths, 0.0)[1] > _MOST_STIFFNESS * widths**2
            grid = replace(grid, least_width=widths[~is_stiff].min(initial=grid.width))
        else:
            low, high = reach(coefficients, rates, years, _STANDARD_DEVIATIONS)
            margin = 0.01 + (high - low) / 10
            grid = cls(low - margin, high + margin, float(np.median(rates)), 0.1)
        probes = np.union1d(grid.nodes(2), rates)
        undefined = probes[~np.isfinite(np.add(*coefficients(probes, 0.0)))]
        below = undefined[undefined < rates.min()].max(initial=-np.inf)
        above = undefined[undefined >= rates.min()].min(initial=np.inf)
        if above <= rates.max():
            raise PricingError(
                "The model's drift or diffusion is undefined at the starting rate. Check r0, or "
                f"give the model a {argument('shift')}."
            )
        inside = probes[(below < probes) & (probes < above)]
        return replace(grid, low=inside[0], high=inside[-1])

    def nodes(self, refinements: int = 0) -> Array:
        """Ascending rates."""
        count = _FEWEST_NODES << refinements
        width = max(self.width / self.zoom**refinements, self.least_width)
        nodes = self._around(self.centre, width, count)
        if self.focus is None:
            return nodes
        centres, widths = np.array([(self.centre, width), self.focus]).T[:, :, None]
        shares = 1 / np.ptp(np.arcsinh(([self.low, self.high] - centres) / widths), axis=1)

        def position(rates: Array) -> Array:
            return shares @ np.arcsinh((rates - centres) / widths)

        known = np.union1d(nodes, self._around(*self.focus, count))
        positions = position(known)
        wanted = np.linspace(positions[0], positions[-1], count)
        nodes = np.interp(wanted, positions, known)
        for _ in range(2):  # Newton's steps, since the spacing must vary smoothly
            nodes -= (position(nodes) - wanted) / (shares @ (1 / np.hypot(nodes - centres, widths)))
        return np.r_[self.low, nodes[1:-1], self.high]

    def _around(self, centre: float, width: float, count: int) -> Array:
        ends = np.arcsinh((np.array([self.low, self.high]) - centre) / width)
        nodes = centre + width * np.sinh(np.linspace(ends[0], ends[1], count))
        return nodes.clip(self.low, self.high)


def difference_weights(nodes: Array, points: Array) -> tuple[Array, Array]:
    """The five nodes around each point, and their weights in the derivatives 0 to 4 there.

    The weights are derivatives by points by nodes.
    """
    first = np.clip(np.searchsorted(nodes, points) - STENCIL // 2, 0, len(nodes) - STENCIL)
    neighbours = first[:, None] + np.arange(STENCIL)
    offsets = nodes[neighbours] - points[:, None]
    span = offsets[:, -1:] - offsets[:, :1]
    powers = np.arange(STENCIL)
    taylor = np.vander((offsets / span).ravel(), STENCIL, increasing=True) / _FACTORIALS
    weights = np.linalg.inv(taylor.reshape(-1, STENCIL, STENCIL)) / (span**powers)[:, :, None]
    return neighbours, weights.transpose(1, 0, 2)


def reach(
    coefficients: Coefficients, rates: Array, years: float, deviations: float
) -> tuple[float, float]:
    """The extremes of the two paths whose noise stays so many standard deviations out."""
    edges = np.array([rates.min(), rates.max()])
    limits = edges + np.array([-_FARTHEST_MOVE, _FARTHEST_MOVE])
    times = years * np.linspace(0, 1, 25) ** 3
    pushes = np.outer(np.diff(np.sqrt(times)), [-deviations, deviations])
    visited = [edges]
    for t, dt, push in zip(times[:-1], np.diff(times), pushes, strict=True):
        (drift, nudged), (variance, _) = coefficients(np.array([edges, edges + 1e-6]), t)
        move = (drift * dt + np.sqrt(variance) * push) * growth((nudged - drift) / 1e-6 * dt)
        edges = np.clip(edges + np.nan_to_num(move), *limits)
        visited.append(edges)
    return float(np.min(visited)), float(np.max(visited))
