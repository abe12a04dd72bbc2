"""A user's model, with nothing but its parameters, drift and diffusion."""

from rfrate import Parameter, RfRate


class ThreeHalves(RfRate):
    parameters = (
        Parameter("alpha"),
        Parameter("beta", positive=True),
        Parameter("sigma", positive=True),
    )
    positive_rates = True

    def drift(self, r, t, p):
        return r * (p.alpha - p.beta * r)

    def diffusion(self, r, t, p):
        return p.sigma * r**1.5
