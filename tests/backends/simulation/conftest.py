import importlib.util
import shutil

import pytest

from ffs.backends import NAMES


@pytest.fixture(params=NAMES)
def backend(request):
    """The name of each backend in turn."""
    name = request.param
    if name != "native" and importlib.util.find_spec(name) is None:
        pytest.skip(f"the {name} extra is not installed")
    if name == "gillespy2" and shutil.which("g++") is None:
        pytest.skip("GillesPy2 needs g++")
    return name
