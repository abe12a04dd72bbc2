"""Rerun the thesis study on a Treasury file: print its tables, and draw its figures."""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import rfrate
from rfrate.estimators.calibration.band import band_edges
from rfrate.plots.paths import paths_chart
from rfrate.plots.style import DATA, label_dates, new_axes
from rfrate.thesis import rfRateMerton

SPLITS = {
    "Autumn 2019": (("2019-06-11", "2019-11-01"), ("2019-11-01", "2019-12-31")),
    "Spring 2019": (("2019-01-02", "2019-03-15"), ("2019-03-18", "2019-04-29")),
}
PUBLISHED = {"Merton, original program": 907e-6, "Vasicek 'M'": 752e-6, "OLS": 1590e-6}


def models_for(train: pd.Series) -> dict[str, rfrate.RfRate]:
    """The three models, on the thesis' own matrix of normal draws."""
    normals = np.random.RandomState(100).normal(size=(1000, len(train)))
    return {
        "Merton, original program": rfRateMerton(train, 1000, normals),
        "Merton 'G'": rfrate.Merton(train, 1000, normals, seed=1),
        "Vasicek 'M'": rfrate.Vasicek(train, 1000, normals, seed=1),
    }


def print_errors(train: pd.Series, test: pd.Series, published: dict[str, float]) -> None:
    """The mean squared error of each forecast, and its band's last width and coverage."""
    actual, size = test.to_numpy(), len(test)
    print("| Forecast | Published | Measured | Last band width | Test values inside |")
    print("|---|---|---|---|---|")

    def row(name: str, mean: np.ndarray, band: str = "| ") -> None:
        claim = f"{published[name]:.6f}" if name in published else ""
        print(f"| {name} | {claim} | {np.mean((mean - actual) ** 2):.6f} | {band} |")

    for name, model in models_for(train).items():
        paths = model.estimate_future_rates(size=size).paths
        lower, upper = band_edges(paths)
        inside = np.sum((lower <= actual) & (actual <= upper))
        row(name, paths.mean(axis=0), f"{upper[-1] - lower[-1]:.2f} | {inside} of {size}")
    trend = np.polyfit(np.arange(len(train)), train, 1)
    row("OLS", np.polyval(trend, len(train) + np.arange(size)))
    row("No change", train.to_numpy()[-1])


def draw_forecasts(train: pd.Series, test: pd.Series, path: Path) -> None:
    """A row for each model: its paths, and its band around the test data."""
    models = models_for(train)
    _, axes = plt.subplots(len(models), 2, figsize=(11, 9), layout="constrained")
    for (name, model), (left, right) in zip(models.items(), axes, strict=True):
        paths = model.estimate_future_rates(size=len(test)).paths
        paths_chart(paths, train.iloc[-1], title=name, units="percent", ax=left)
        rfrate.Forecast(paths, models["Merton 'G'"].sample, name=name).plot(right, actual=test)
    plt.savefig(path, dpi=80)


def draw_contraction(train: pd.Series, path: Path) -> None:
    """The original program's band over the training period, as its calibration goes on."""
    model, ax = models_for(train)["Merton, original program"], new_axes()
    counts = (1, 25, 50, 75, 100)
    for count, colour in zip(counts, plt.colormaps["Blues"](np.linspace(0.35, 1, 5)), strict=True):
        params = model.calibrate(0.01, count)
        edges = band_edges(model.simulate(params, train.iloc[0], len(train)))
        lower, _ = ax.plot(train.index, edges.T, color=colour, linewidth=1)
        lower.set_label(f"Pass {count}: σ = {params['sigma']:.3f}")
    ax.plot(train, color=DATA, label="Training data")
    label_dates(ax)
    ax.set_ylabel("Rate (%)")
    ax.set_title("The 95% band contracts until it would lose an observation", loc="left")
    ax.legend(frameon=False, fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
    plt.savefig(path, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("treasury", help="daily Treasury par yields that cover 2019")
    parser.add_argument("--figures", type=Path, default=Path(__file__).parent, help="a folder")
    arguments = parser.parse_args()
    rates = rfrate.read_rates(arguments.treasury, "1 Mo", units="percent")
    for number, (name, periods) in enumerate(SPLITS.items()):
        train, test = (rates[start:end] for start, end in periods)
        print(f"\n## {name}\n")
        print_errors(train, test, {} if number else PUBLISHED)
        draw_forecasts(train, test, arguments.figures / f"{name.split()[0].lower()}.png")
        if not number:
            draw_contraction(train, arguments.figures / "contraction.png")


if __name__ == "__main__":
    main()
