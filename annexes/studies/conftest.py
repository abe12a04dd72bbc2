from tests.conftest import pytest_configure, shared_data, treasury  # noqa: F401
