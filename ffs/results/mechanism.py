"""How a switch flips, as the user sees it."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from ffs.model.mechanism import Route
from ffs.results.markup import Markup, tag
from ffs.results.record import Record
from ffs.results.text import paragraph, route_title

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Mechanism:
    """How a passage happens. Printing it gives a few sentences for each route.

    Attributes:
        routes: The ways in which it happens, the most frequent first.
    """

    def __init__(self, estimate: Record) -> None:
        self.routes, self._estimate = estimate._routes, estimate

    def plot(self) -> Figure:
        """Draw a row for each main route: the species that matter against time, and the unusual reactions."""
        from ffs.results.mechanism_plot import draw  # Matplotlib is slow to import

        return draw(self._estimate)

    def to_json(self) -> dict[str, Any]:
        """Return `mechanism` in the output of `--json`."""
        return {"routes": [_json(route) for route in self.routes]}

    def _paragraphs(self) -> Iterator[tuple[str, str]]:
        for number, route in enumerate(self.routes, 1):
            yield f"{route_title(route, number, len(self.routes))}.", route.description

    def _html(self) -> list[Markup]:
        return [tag("p", tag("strong", head), " ", text) for head, text in self._paragraphs()]

    def _repr_html_(self) -> str:
        return tag("div", *self._html(), class_="tex2jax_ignore mathjax_ignore")

    def __repr__(self) -> str:
        return "\n".join(line for parts in self._paragraphs() for line in paragraph(" ".join(parts)))


def _json(route: Route) -> dict[str, Any]:
    return {
        "share": route.share,
        "error": route.error,
        "transition_state": dict(route.transition_state),
        "transition_state_errors": dict(route.transition_state_errors),
        "description": route.description,
        "moves": [move._asdict() for move in route.moves],
        "firings": [firing._asdict() for firing in route.firings],
        **({"exits": dict(route.exits)} if route.exits else {}),
    }
