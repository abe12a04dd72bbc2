import io

import pytest

from rfrate.data.reading import read_rates


@pytest.fixture(scope="session")
def read():
    """`read_rates` on the text or bytes of a file."""

    def read(content, column=None, **options):
        file = io.BytesIO(content) if isinstance(content, bytes) else io.StringIO(content)
        return read_rates(file, column, **options)

    return read
