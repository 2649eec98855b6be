"""Names for the dimensions of a dataset, so that it can be saved as netCDF."""

from __future__ import annotations

import re


def dimension_name(text: str) -> str:
    """Return a formula as a name that netCDF allows: `n/2` becomes `n_over_2`, and `[n]` becomes `n_concentration`."""
    if re.match(r"\w", text) and text.isprintable() and "/" not in text and not text.endswith(" "):
        return text
    spelt = re.sub(r"\[(.*?)\]", r"\1 concentration ", text)
    for sign, word in {"/": "over", "-": "minus", "+": "plus"}.items():
        spelt = spelt.replace(sign, f" {word} ")
    return "_".join(re.findall(r"\w+", spelt, re.ASCII)) or "value"
