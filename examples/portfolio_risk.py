"""From the Treasury's file of daily par yields to a bond portfolio's ten-day risk.

Usage: python portfolio_risk.py [daily-treasury-rates.csv]
"""

import sys

import rfrate
from rfrate import Bond, HoLee, Portfolio, YieldCurve

source = sys.argv[1] if len(sys.argv) > 1 else "daily-treasury-rates.csv"
yields = rfrate.read_curve(source, units="percent")
curve = YieldCurve.from_par_yields(yields.iloc[-1])
print(curve)

# Ho-Lee moves all yields in parallel, so its volatility should be that of the yields at risk. A
# bill rate, which the central bank holds still, would understate it, and so would a model whose
# mean reversion damps long yields.
history = yields["5 Yr"].dropna().iloc[-1000:]
fit = HoLee(history, 20_000, curve=curve, seed=1).fit()  # Bayesian, so σ is uncertain too
print(f"\n{fit.summary()}")

portfolio = Portfolio(
    {
        Bond(2, 0.045): 4000,
        Bond(6.75, 0.0275, seasoned=True): 5000,
        Bond(10, 0.04): 3000,
        Bond(30, 0.0425): -1000,
    }
)
print(f"\n{portfolio.table(curve).round(4)}")
print(f"Duration {portfolio.duration(curve):.2f}, convexity {portfolio.convexity(curve):.1f}")

print(f"\n{portfolio.risk(fit, horizon=10, level=0.99)}")
