"""Rank the five classical models on the built-in series, and forecast with the best."""

import matplotlib.pyplot as plt

import rfrate
from rfrate import CEV, CIR, MOU, MaximumLikelihood, Merton, Vasicek

rates = rfrate.load_tbill()
fits = [model(rates, seed=1).fit(MaximumLikelihood()) for model in (Merton, Vasicek, CIR, MOU, CEV)]
print(rfrate.compare(fits))

best = min(fits, key=lambda fit: fit.bic)
print(best.summary())
best.forecast(12).plot()
plt.savefig("forecast.png")
