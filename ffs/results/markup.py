"""All HTML is made by `tag`, which escapes it, so that a name from a model stays text."""

from __future__ import annotations

import html
from collections.abc import Iterable


class Markup(str):
    """Text that is HTML already."""


def tag(name: str, *children: str, **attributes: str) -> Markup:
    opening = name + "".join(f' {k.rstrip("_")}="{html.escape(v)}"' for k, v in attributes.items())
    inner = "".join(child if isinstance(child, Markup) else html.escape(child) for child in children)
    return Markup(f"<{opening}>" if name in ("img", "meta", "link") else f"<{opening}>{inner}</{name}>")


def table(head: Iterable[str], rows: Iterable[Iterable[str]]) -> Markup:
    lines = (tag("tr", *(tag("td", cell) for cell in row)) for row in rows)
    titles = tag("tr", *(tag("th", cell) for cell in head))
    return tag("table", tag("thead", titles), tag("tbody", *lines), class_="tex2jax_ignore mathjax_ignore")
