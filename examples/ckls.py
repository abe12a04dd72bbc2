"""The nine nested models of Chan, Karolyi, Longstaff and Sanders (1992): tested and backtested."""

from functools import partial
from pathlib import Path

import rfrate
from rfrate import MaximumLikelihood, Parameter


class CKLS(rfrate.RfRate):
    """dr = (α − βr) dt + σr^γ dW, with α and β of either sign."""

    parameters = (
        Parameter("alpha"),
        Parameter("beta"),
        Parameter("sigma", positive=True),
        Parameter("gamma", lower=0, upper=3),
    )
    positive_rates = True

    def drift(self, r, t, p):
        return p.alpha - p.beta * r

    def diffusion(self, r, t, p):
        return p.sigma * r**p.gamma


RESTRICTIONS = {
    "Full": {},
    "Merton": {"beta": 0, "gamma": 0},
    "Vasicek": {"gamma": 0},
    "CIR": {"gamma": 0.5},
    "Dothan": {"alpha": 0, "beta": 0, "gamma": 1},
    "GBM": {"alpha": 0, "gamma": 1},
    "Brennan-Schwartz": {"gamma": 1},
    "CIR VR": {"alpha": 0, "beta": 0, "gamma": 1.5},
    "CEV": {"alpha": 0},
}

if __name__ == "__main__":
    rates = rfrate.load_tbill()[:"2007"]
    models = {name: partial(CKLS, fixed=held) for name, held in RESTRICTIONS.items()}
    fits = {name: model(rates).fit(MaximumLikelihood()) for name, model in models.items()}
    print(table := rfrate.estimates_table(fits, against="Full"))
    Path("ckls.tex").write_text(table.to_latex(caption="Nine models of the Treasury bill rate"))
    fits["Full"].plot("coefficients")[0].figure.savefig("ckls.png")
    print(rfrate.backtest(rates, models, window=60, horizon=4, step=8, seed=1).against("OLS"))
