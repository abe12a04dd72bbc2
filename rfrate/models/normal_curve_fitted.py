"""What Ho-Lee and Hull-White share: a normal short rate that fits the curve in closed form."""

from rfrate.core.arrays import Array
from rfrate.core.overrides import built_in
from rfrate.core.parameters import Params
from rfrate.dynamics.linear import LinearForm
from rfrate.dynamics.transitions import LinearGaussian, Transition
from rfrate.models.curve_fitted import CurveFitted
from rfrate.pricing.engines.affine import GaussianCurvePricer, GaussianPricer, Pricer


@built_in
class NormalCurveFitted(CurveFitted):
    """dr = (θ(t) − βr) dt + σ dW, where β is zero if it is not a parameter.

    The mean rate is the forward rate plus ½σ²((1 − e^(−βt))/β)².
    """

    def exact_transition(self, p: Params, dt: float) -> Transition:
        return self._exact_step(LinearGaussian.solving, p, dt)

    def linear_form(self) -> LinearForm:
        """The model's linear form over the training data, where θ is a constant.

        Returns
        -------
        LinearForm
            That of Merton or of Vasicek.
        """
        return LinearForm(exponent=0, reverts="beta" in self.names)

    def exact_pricer(self, p: Params, risk_premium: float) -> Pricer:
        beta, sigma = vars(p).get("beta", 0.0), self.unit * p.sigma
        if self.curve is None:
            return GaussianPricer(self.unit * p.alpha - risk_premium * sigma, beta, sigma)
        return GaussianCurvePricer(self._target, beta, sigma)

    def _mean_path(self, years: Array, p: Params) -> Array:
        convexity = self.unit * self._factor(p).covariance(0.0, years)
        return self._target.forward(years) / self.unit + convexity
