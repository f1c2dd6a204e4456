import gc

import pytest


@pytest.fixture(scope="module", autouse=True)
def no_stray_streams():
    """Close the outlets that earlier files left in reference cycles, which a service would find."""
    gc.collect()
