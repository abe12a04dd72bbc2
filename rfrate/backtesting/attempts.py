"""Try a contender at an origin, and keep its failure or its warnings in place of raising them."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from rfrate.backtesting.caught_warnings import Caught, caught_warnings
from rfrate.backtesting.record import Incident
from rfrate.data.sample import Sample
from rfrate.errors import DataError, RfRateError, SettingError


@dataclass
class Log:
    """The incidents of the attempts at the origins of `sample`."""

    sample: Sample
    messages: list[Caught]
    incidents: list[Incident] = field(default_factory=list)

    @contextmanager
    def attempt(self, name: str, origin: int) -> Iterator[None]:
        """The work of the contender `name`, which knows the first `origin` observations."""
        try:
            yield
        except Exception as error:
            if not _is_failure(error):
                error.add_note(f"In the backtest of {name!r} at {self.sample.place(origin - 1)}.")
                raise
            category = DataError if isinstance(error, DataError) else RfRateError
            self.incidents.append(Incident(name, origin, category, str(error)))
        self.incidents += [Incident(name, origin, *each) for each in dict.fromkeys(self.messages)]
        self.messages.clear()


@contextmanager
def attempts(sample: Sample) -> Iterator[Log]:
    """A log for one thread's attempts."""
    with caught_warnings() as messages:
        yield Log(sample, messages)


def _is_failure(error: Exception) -> bool:
    """Whether this window is to blame, and not a wrong setting or a bug."""
    is_refusal = isinstance(error, RfRateError | np.linalg.LinAlgError)
    return is_refusal and not isinstance(error, SettingError)
