from pathlib import Path

import pytest

import ffs

INPUTS = Path(__file__).parent / "inputs"


def test_a_delay_in_an_annotation_is_not_dropped():
    with pytest.raises(ffs.InputError, match="delay in its bioscrape annotation"):
        ffs.load(INPUTS / "bioscrape-delay.xml", set={"default": 1})
