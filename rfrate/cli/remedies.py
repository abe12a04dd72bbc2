"""The library's messages name its arguments. A command's name the options that stand for them."""

import re

_PHRASES = {
    "pass volatility='black'": "add --black",
    "pass volatility='normal'": "leave out --black",
    "shocks=StudentT()": "--shocks student-t",
    "shocks=Jumps()": "--shocks jumps",
    "trend=, volatility= and shocks=": "--trend, --volatility and --shocks",
    "Use Bayes() or MaximumLikelihood()": "Use --estimator bayes or ml",
    "give a risk_premium, such as": "give --risk-premium, such as",
    "first_value": "--r0",
    "Raise n_paths": "Raise --paths",
    "Lower n_paths": "Lower --paths",
    ": portfolio.risk(rfrate.forecast(yields, horizon), horizon)": ", without --model",
}
_ARGUMENT = re.compile(
    r"(?<![(\w])(black_shift|long_run|floor|sampling|shift|dt|units|quotes|compounding|measure|steps_per_year|substeps|risk_premium)="
    r"(?:'([\w-]+)'|(\d+(?:\.\d+)?)|(?=[\s,.]))"
)


def in_flags(message: str) -> str:
    """`message` for a command's user. One that names an option already is left as it is."""
    if "--" in message:
        return message
    for phrase, option in _PHRASES.items():
        message = message.replace(phrase, option)
    return _ARGUMENT.sub(_flag, message)


def _flag(argument: re.Match[str]) -> str:
    return f"--{argument[1].replace('_', '-')} {argument[2] or argument[3] or ''}".rstrip()
