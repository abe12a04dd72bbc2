"""Estimates side by side, LaTeX, notebooks, and the chart of the coefficients."""

import shutil
import subprocess

import numpy as np
import pytest
from matplotlib.colors import to_hex

import rfrate
from rfrate import CEV, CIR, MaximumLikelihood, Parameter, Vasicek
from rfrate.plots.style import MODEL

ML = MaximumLikelihood()
RATES = rfrate.load_tbill()[:"2007"]


class Odd(rfrate.RfRate):
    parameters = (Parameter("a_1"), Parameter("σ", positive=True))

    def drift(self, r, t, p):
        return p.a_1

    def diffusion(self, r, t, p):
        return p.σ


def test_the_table_has_each_fits_own_figures():
    fits = {"Full": CEV(RATES).fit(ML), "Held": CEV(RATES, fixed={"gamma": 1}).fit(ML)}
    result = rfrate.estimates_table(fits | {"CIR": CIR(RATES).fit(ML)}, against="Full")
    table, full = result.to_frame(), fits["Full"]
    expected = [full.params["beta"], full.table.loc["beta", "std"], full.log_likelihood, full.aic]
    assert table.loc[["beta", "beta (std)", "log_likelihood", "aic"], "Full"].tolist() == expected
    assert table.loc[["gamma", "gamma (std)", "df"], "Held"].tolist() == [1, 0, 1]
    assert np.isnan(table.loc["gamma", "CIR"])
    rows = [line.split() for line in str(result).splitlines()]
    assert ["gamma", f"{full.params['gamma']:.4f}", "1"] in rows
    assert [f"({full.table.loc['gamma', 'std']:.4f})"] in rows
    assert result.plot().patches[-1].get_width() == pytest.approx(np.ptp(table.loc["aic"]))


def test_the_chart_of_criteria_has_a_row_for_each_fit_from_the_best_down():
    fits = {cls.__name__: cls(RATES).fit(ML) for cls in (Vasicek, CIR)}
    ax = rfrate.estimates_table(fits).plot()
    assert [label.get_text() for label in ax.get_yticklabels()] == ["CIR", "Vasicek"]
    gap = fits["Vasicek"].aic - fits["CIR"].aic
    assert [bar.get_width() for bar in ax.patches] == pytest.approx([0, gap])
    assert ax.get_ylim() == (1.5, -0.5)
    assert {to_hex(bar.get_facecolor()) for bar in ax.patches} == {MODEL}
    assert ax.figure.get_figwidth() <= 7  # inches, to fit a printed page


@pytest.mark.filterwarnings("ignore::rfrate.RfRateWarning")
def test_the_table_says_which_column_is_not_like_the_others():
    free = CEV(RATES).fit(ML)
    fits = {
        "Free": free,
        "Steep": CEV(RATES, fixed={"gamma": 1.5}).fit(ML),
        "Stalled": rfrate.Fit(
            free.model, free.params, estimator=ML, covariance=np.eye(4), converged=False
        ),
        "Moved": CEV(RATES[:"1990"]).fit(ML).apply(RATES),
        "Drawn": CEV(RATES, seed=1).fit(),
    }
    result = rfrate.estimates_table(fits)
    for text in str(result), result.to_latex(), result._repr_html_():
        assert "Steep: beta on a bound." in text and "Stalled: the fit did not converge." in text
        assert "Moved: estimated on other rates." in text and "Drawn: fitted by Bayes()." in text
        assert "one without is fixed" in text and "Free:" not in text
    with pytest.warns(rfrate.FitWarning, match="Moved has estimates from other rates"):
        rfrate.compare({name: fits[name] for name in ("Free", "Moved")})


def latex_of_everything():
    fits = {"50% & more": Odd(RATES).fit(ML), "[a^b] <$#~\\>": Vasicek(RATES / 1e9).fit(ML)}
    backtest = rfrate.backtest(RATES, {"*my_model": Odd}, window=60, horizon=4, step=40, seed=1)
    results = backtest, fits["50% & more"], fits["50% & more"].forecast(3)
    first = rfrate.estimates_table(fits).to_latex("Rates in % & κ", "tab:a_1")
    return "\n\n".join([first, *(each.to_latex() for each in results)])


def test_latex_escapes_every_name():
    text = latex_of_everything()
    for written in r"50\% \& more", r"a\_1 &", r"$\sigma$", r"RMSE & Ratio", r"\label{tab:a_1}":
        assert written in text
    assert r"$\times10^{-9}$" in text and text.isascii()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_latex_compiles(tmp_path):
    head = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    (tmp_path / "t.tex").write_text(f"{head}\n{latex_of_everything()}\\end{{document}}")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "t.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


def test_in_a_notebook_fits_and_backtests_are_tables():
    fit = CIR(RATES.rename("<b>")).fit(ML)
    html = fit._repr_html_()
    assert "<table" in html and f"<td>{fit.params['sigma']:.5g}</td>" in html and "<b>" not in html
    result = rfrate.backtest(RATES, [], window=60, horizon=4, step=40)
    assert f"<td>{result.table.loc['OLS', 'rmse_ratio']:.3f}</td>" in result._repr_html_()


@pytest.mark.parametrize("estimator", [ML, rfrate.Bayes()], ids=repr)
def test_the_chart_shows_the_shape_that_the_model_lacks(estimator):
    rates = CIR(n_paths=1, dt=1 / 52, seed=2).simulate((8, 2, 1.5), 4, 4000)[0]
    fit = Vasicek(rates, dt=1 / 52, shift=1, seed=1).fit(estimator)
    drift, diffusion = fit.plot("coefficients")
    levels, line = drift.lines[1].get_data()
    assert line == pytest.approx(fit.params["alpha"] - fit.params["beta"] * (levels + 1))
    levels, points = diffusion.containers[0].lines[0].get_data()
    assert points.astype(float) == pytest.approx(1.5 * np.sqrt(levels.astype(float)), rel=0.2)
    band = diffusion.collections[0].get_paths()[0].vertices[:, 1]
    assert np.ptp(band) == pytest.approx(3.92 * fit.table.loc["sigma", "std"], rel=0.1)


def test_the_probability_is_that_of_the_models_distribution():
    fit = Vasicek(RATES, 20_000, seed=1).fit(ML)
    step, forecast = fit.model.transition(fit.model.as_params(fit.params), dt=1.0), fit.forecast(4)
    below = step.cdf(RATES.iloc[-1], np.array([2.0, 4.0]), 0)
    assert forecast.probability(below="2%").iloc[-1] == pytest.approx(below[0], abs=0.012)
    assert forecast.probability(above=4).iloc[-1] == pytest.approx(1 - below[1], abs=0.012)
    assert forecast.probability(4, 2).iloc[-1] == pytest.approx(np.ptp(below), abs=0.012)
    for levels in (), (2, 4):
        with pytest.raises(rfrate.SettingError):
            forecast.probability(*levels)
