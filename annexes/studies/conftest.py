import pytest

# Some studies call a test of the main suite, whose failures should show their values too.
pytest.register_assert_rewrite("tests")

from tests.conftest import pytest_configure, shared_data, treasury  # noqa: E402, F401
from tests.data.conftest import read  # noqa: E402, F401
