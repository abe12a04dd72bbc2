"""The built-in series."""

import pandas as pd

from rfrate.data.units import note_scale


def load_tbill() -> pd.Series:
    """The quarterly 3-month US Treasury bill rate, in percent, from 1959 to 2009.

    These are quarterly averages from the Federal Reserve Bank of St. Louis, as statsmodels ships
    them.

    Returns
    -------
    Series
        The rates, each dated by the first day of its quarter.

    Examples
    --------
    >>> import rfrate
    >>> rates = rfrate.load_tbill()
    >>> len(rates), rates.attrs["units"]
    (203, 'percent')
    """
    from statsmodels.datasets import macrodata

    table = macrodata.load_pandas().data
    days = {"year": table["year"], "month": 3 * table["quarter"] - 2, "day": 1}
    dates = pd.DatetimeIndex(pd.to_datetime(pd.DataFrame(days)), name="date")
    rates = pd.Series(table["tbilrate"].to_numpy(), index=dates, name="3-month T-bill")
    rates.attrs["units"] = "percent"
    return note_scale(rates)
