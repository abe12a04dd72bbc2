"""A new model is its parameters, drift and diffusion. The rest comes with `RfRate`."""

import rfrate
from rfrate import MaximumLikelihood, Parameter, RfRate


class ThreeHalves(RfRate):
    """dr = r(α − βr) dt + σ r^(3/2) dW."""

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


if __name__ == "__main__":
    rates = rfrate.load_tbill()[:"2007"]
    model = ThreeHalves(rates, seed=1)

    fit = model.fit(MaximumLikelihood())
    print(fit.summary(), fit.forecast(4), fit.yield_curve([1, 2, 5, 10]), sep="\n\n")
    print(model.estimate_future_rates(size=4))
    print(rfrate.backtest(rates, [ThreeHalves, rfrate.CIR], window=60, horizon=4, step=4, seed=1))
