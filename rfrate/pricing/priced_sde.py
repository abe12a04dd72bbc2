"""An equation for the short rate that also prices."""

from rfrate.dynamics.sde import SDE


class PricedSDE(SDE):
    """The pricing members of `RfRate`."""
