"""The types of the arguments that many public calls share."""

from collections.abc import Mapping
from datetime import date
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rfrate.core.arrays import Array
from rfrate.core.parameters import Params

# Years, or a label such as "3 Mo". A str is a sequence too, so several are spelt out by kind.
Maturity: TypeAlias = float | str
Maturities: TypeAlias = list[Any] | tuple[Maturity, ...] | range | Array | pd.Index | pd.Series
DateLike: TypeAlias = str | date | np.datetime64
RatesLike: TypeAlias = pd.Series | pd.DataFrame | ArrayLike
# A table by date and maturity, or one date's quotes by maturity.
YieldsLike: TypeAlias = pd.DataFrame | pd.Series | Mapping[Any, float | str]
ParamsLike: TypeAlias = Params | Mapping[str, Any] | pd.Series | pd.DataFrame | ArrayLike
# An instrument's term, which may be given as text such as "4%" or "5 Yr", and is kept as a float.
Term: TypeAlias = float | Any
