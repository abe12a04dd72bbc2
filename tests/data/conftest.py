import io
import warnings

import pytest

from rfrate.data.reading import read_rates
from rfrate.data.tables import large
from rfrate.errors import RfRateError


def outcome(reader, content, *arguments, is_quick, **options):
    """What a reader gives, warns of or raises, with the quick reader tried first or left out."""
    file = io.BytesIO(content) if isinstance(content, bytes) else io.StringIO(content)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(large, "SMALLEST_BYTES", 16 if is_quick else float("inf"))
        patch.setattr(large, "_END_BYTES", 200)
        with warnings.catch_warnings(record=True, action="always") as caught:
            try:
                found = reader(file, *arguments, **options)
            except RfRateError as error:
                return str(error), None, error, caught
    return found.to_csv(), found.attrs, found, caught


@pytest.fixture(scope="session")
def read():
    """`read_rates` on the text or bytes of a file, which the two readers must read alike."""

    def read(content, column=None, **options):
        quick, careful = (
            outcome(read_rates, content, column, is_quick=each, **options) for each in (True, False)
        )
        assert quick[:2] == careful[:2]
        assert [str(each.message) for each in quick[3]] == [
            str(each.message) for each in careful[3]
        ]
        for each in careful[3]:
            warnings.warn(each.message, stacklevel=2)
        if isinstance(careful[2], Exception):
            raise careful[2]
        return careful[2]

    return read
