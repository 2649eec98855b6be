"""Marks for further cases of a behaviour that a quick case already shows. `pytest -m long` runs them."""

import pytest


def long(*values, **options):
    """Return one case of a parametrised test, marked as long."""
    return pytest.param(*values, marks=pytest.mark.long, **options)


def long_except(cases, *quick):
    """Return the values of one parameter, each marked as long unless it is among `quick`."""
    cases = list(cases)
    assert all(case in cases for case in quick), "a quick case was renamed or removed"
    return [case if case in quick else long(case) for case in cases]
