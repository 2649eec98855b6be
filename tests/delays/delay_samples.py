"""Models with delays, and what tests ask of them."""

import re
from pathlib import Path

import numpy as np

import ffs

INPUTS = Path(__file__).parent / "inputs"
FIXED = "type=fixed reactants= products=P delay=DummyVar_FixedDelay_delay_1"


def bioscrape(delay=FIXED):
    """Return the model that makes P at the rate 2, with another text for its delay."""
    text = (INPUTS / "bioscrape-delay.xml").read_text()
    assert FIXED in text
    return ffs.load(text.replace(FIXED, delay), set={"default": 1})


def gene(threshold=26, lag=0.5):
    """Return a gene that activates itself after a lag, in Antimony."""
    return f"species X = 5; => X; 5 + 45*delay(X, {lag})^4/({threshold}^4 + delay(X, {lag})^4); X => ; X"


def paths(model, until, steps, runs=1, **options):
    model = model if isinstance(model, ffs.Model) else ffs.load(model)
    return ffs.simulate(model, until=until, steps=steps, runs=runs, seed=1, workers=1, **options)


def assert_means(counts, expected):
    """The mean over the runs is within four standard errors at each time."""
    errors = counts.std("run").values / np.sqrt(counts.sizes["run"])
    means = counts.mean("run").values
    assert (np.abs(means - expected) <= 4 * errors + 1e-9).all(), means


def assert_near(value, error, expected, its_error=0.0):
    """Two estimates, with relative standard errors, are within 3.5 of those."""
    assert abs(np.log(value / expected)) <= 3.5 * np.hypot(error, its_error), (value, error, expected)


def with_bioscrape_delay(law, delay):
    """Return a model in which X is made by that law, appears after the bioscrape `delay`, and decays."""
    sbml = ffs.load(f"substanceOnly species X = 5; make: X => X; {law}; X => ; X").source.sbml
    kind = f"<DelayType> {delay} products=X</DelayType>"
    note = f"<annotation><BioscrapeAnnotation>{kind}</BioscrapeAnnotation></annotation>"
    return ffs.load(re.sub(r'(<reaction id="make"[^>]*>)', rf"\1{note}", sbml))
