"""A whole table of par yields as zero rates, and as Svensson curves."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from annexes.benchmarks.timing import Row, side_by_side
from rfrate import YieldCurve
from rfrate.curves.yield_table import YieldTable

# What goes date by date is timed on one date in this many, and its time is scaled up.
THINNING = 100


def curves(yields: pd.DataFrame) -> Iterator[Row]:
    from nss_engine.calibration import calibrate

    yields = yields.dropna(how="all")
    table, some = YieldTable.of(yields, units="percent"), yields.iloc[::THINNING]
    scale = len(yields) / len(some)

    together, singly = side_by_side(
        lambda: YieldTable.of(yields, units="percent").zero_yields,
        lambda: [YieldCurve.from_quotes(row, units="percent") for _, row in some.iterrows()],
        rounds=3,
    )
    yield Row("Bootstrap of every date", "one date at a time", together, scale * singly, 50)

    errors = {}

    def ours() -> None:
        errors["ours"] = 100 * YieldCurve.svensson(yields, units="percent").rmse

    def theirs() -> None:
        rows = table.values[::THINNING]
        errors["theirs"] = [calibrate(table.maturities, row).rmse_bp for row in rows]

    fitted, peer = side_by_side(ours, theirs, rounds=1)
    assert len(errors["ours"]) == len(yields)
    assert np.isfinite(errors["ours"]).all()
    assert errors["ours"].iloc[::THINNING].mean() <= np.mean(errors["theirs"])
    yield Row("Svensson curve of every date", "nss-engine", fitted, scale * peer, 10)
