import warnings

import pytest

import rainfactor


@pytest.fixture(autouse=True)
def _quiet_notes():
    """Tests that are about a warning ask for it."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rainfactor.DataWarning)
        yield
