"""The ``rfrate`` command: its subcommands, and how it reports trouble."""

import os
import signal
import sys
import traceback
import warnings
from collections.abc import Sequence
from typing import Annotated, Any

import typer

import rfrate
from rfrate.cli.backtest import backtest
from rfrate.cli.curve import curve
from rfrate.cli.fit import fit
from rfrate.cli.forecast import forecast
from rfrate.cli.groups import with_groups
from rfrate.cli.price import price
from rfrate.cli.remedies import as_options
from rfrate.cli.risk import risk
from rfrate.cli.scenarios import scenarios
from rfrate.cli.simulate import simulate
from rfrate.errors import RfRateError

# The commands import NumPy and the library only when they run, which keeps --help quick.
app = typer.Typer(
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
_REFUSED = {
    "backtest": ("save", "load", "apply"),
    "simulate": ("factors",),
    "price": ("column", "exog"),
    "risk": ("dt", "exog"),
    "curve": ("exog",),
    "scenarios": ("exog",),
}
for command in (fit, forecast, simulate, backtest, curve, price, risk, scenarios):
    app.command()(with_groups(command, _REFUSED.get(command.__name__, ())))


@app.callback(invoke_without_command=True)
def root(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False,
) -> None:
    """Fit short-rate models to interest rates, forecast, price and backtest.

    Without a file, a command uses the built-in quarterly Treasury bill series.
    """
    if version:
        typer.echo(f"rfrate {rfrate.__version__}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        typer.echo(context.get_help())


def run(arguments: Sequence[str] | None = None) -> int:
    """Run one command line and return its exit status. An error is one line on standard error."""
    with warnings.catch_warnings(), as_options():
        warnings.showwarning = _show_warning
        try:
            return app(arguments, prog_name="rfrate", standalone_mode=False) or 0
        except Exception as error:
            if os.environ.get("RFRATE_TRACEBACK"):
                raise
            typer.echo(f"Error: {_explain(error)}", err=True)
            return getattr(error, "exit_code", 1)


def main() -> None:
    """The console script."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a column's name need not fit the console's code page
            stream.reconfigure(errors="replace")
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that no scratch file is left
    sys.exit(run())


def _show_warning(message: Any, *_: Any, **__: Any) -> None:
    typer.echo(f"Warning: {message}", err=True)


def _explain(error: Exception) -> str:
    if isinstance(error, RfRateError):
        return str(error)
    if hasattr(error, "format_message"):
        return f"{error.format_message()}\nSee rfrate --help, or rfrate COMMAND --help."
    if isinstance(error, OSError) and error.strerror:
        return f"{error.strerror}: {error.filename}" if error.filename else error.strerror
    place = traceback.extract_tb(error.__traceback__)[-1]
    return (
        f"{type(error).__name__}: {error}\nRaised at {place.filename}, line {place.lineno}. "
        "Set RFRATE_TRACEBACK=1 for the whole traceback."
    )
