"""Rerun the interRate tutorial with `Gibbs`: print its tables, and draw its plots."""

from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd

import rfrate

HERE = Path(__file__).parent
MODELS = {"ou": rfrate.Vasicek, "mou": rfrate.MOU, "cir": rfrate.CIR, "cev": rfrate.CEV}
# Each parameter's posterior mean and standard deviation, in the model's order.
PUBLISHED = {
    "ou": [(0.019335, 0.002065), (0.016755, 0.001990), (0.011873, 0.000379)],
    "mou": [(0.017996, 0.0000163), (0.015422, 0.000533), (0.011882, 0.000380)],
    "cir": [(0.018177, 0.000390), (0.015696, 0.000657), (0.011877, 0.000380)],
    "cev": [(0.018029, 0.000180), (0.015545, 0.000565), (0.011813, 0.000373), (0.664, 0.072)],
}
PUBLISHED_AIC = {"ou": -3006.927, "mou": -3085.350, "cir": -3044.582, "cev": -3062.684}
PUBLISHED_KS = {"ou": 0.809, "mou": 0.850, "cir": 0.908, "cev": 0.781}


def rates(name: str) -> pd.Series:
    """One of the tutorial's simulated series."""
    return pd.read_csv(HERE / "data" / f"interrate_{name}.csv")["r"]


def print_estimates(fits: dict[str, rfrate.Fit]) -> None:
    print("| Series | | Published | Measured | 95% HPD | Gap in std | Std ratio | ESS |")
    print("|---|---|---|---|---|---|---|---|")
    for name, fit in fits.items():
        for row, (mean, std) in zip(fit.table.itertuples(), PUBLISHED[name], strict=True):
            print(
                f"| {name.upper()} | {row.Index} | {mean:.6f} ({std:.6f}) "
                f"| {row.estimate:.6f} ({row.std:.6f}) | {row.lower:.5f} to {row.upper:.5f} "
                f"| {(row.estimate - mean) / std:+.2f} | {row.std / std:.2f} | {row.ess:,.0f} |"
            )


def print_checks(fits: dict[str, rfrate.Fit]) -> None:
    print("| Series | Published AIC | AIC | BIC | Published K-S p | K-S p |")
    print("|---|---|---|---|---|---|")
    for name, fit in fits.items():
        print(
            f"| {name.upper()} | {PUBLISHED_AIC[name]:.3f} | {fit.aic:.3f} | {fit.bic:.3f} "
            f"| {PUBLISHED_KS[name]:.3f} | {fit.diagnostics()['p_value'].iloc[0]:.3f} |"
        )


def main() -> None:
    fits = {name: cls(rates(name), seed=1).fit(rfrate.Gibbs()) for name, cls in MODELS.items()}
    print_estimates(fits)
    print()
    print_checks(fits)
    for name, fit in fits.items():
        for kind in ("errors", "trace"):
            fit.plot(kind)
            plt.savefig(HERE / f"{name}_{kind}.png", dpi=70)


if __name__ == "__main__":
    main()
