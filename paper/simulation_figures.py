"""Figures of the results of plain simulation."""

from __future__ import annotations

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from paper import jobs
from paper.simulation_tables import doubtful, stable
from paper.store import Store
from paper.style import DARK, LIGHT, LOOP, MIDDLE, NSB, SERIES, panels
from paper.variants import ANTI_IMMUNE, LYSOGEN, STATES, word

_LOOPS, _NSBS = [word(loop) for loop in jobs.LOOPS], [word(nsb) for nsb in jobs.NSBS]
_NAMES = {LYSOGEN: "lysogen", ANTI_IMMUNE: "anti-immune state"}
_KINDS = {
    frozenset(STATES): ("bistable", "o", LIGHT),
    frozenset([LYSOGEN]): ("lysogen only", "s", DARK),
    frozenset([ANTI_IMMUNE]): ("anti-immune only", "D", MIDDLE),
    frozenset(): ("neither", "X", "white"),
}


def trajectories(store: Store) -> Figure:
    results = store.read("trajectories")
    figure, axes = panels(1, 2, (9, 3.2), sharey=True)
    for panel, state in zip(axes, STATES, strict=True):
        run = results[results.state == state]
        panel.plot(run.hours, run.CI, color=DARK, label="CI")
        panel.plot(run.hours, run.Cro, color=MIDDLE, linestyle="--", label="Cro")
        panel.set(title=f"From the {_NAMES[state]}", xlabel="time (hours)")
    axes[0].set_ylabel("molecules in the cell")
    axes[0].legend()
    return figure


def bistability(store: Store) -> Figure:
    results = store.read("stability")
    figure, axes = panels(2, 3, (11.5, 6.2))
    for panel, family in zip(axes, jobs.FAMILIES, strict=False):
        for _, rows in results[results.family == family].groupby("job"):
            _, marker, colour = _KINDS[frozenset(rows.state[stable(rows)])]
            x, y = _NSBS.index(rows.nsb.iloc[0]), _LOOPS.index(rows.loop.iloc[0])
            size = 6 if doubtful(rows).any() else 12
            panel.plot(x, y, marker, color=colour, markeredgecolor="black", markersize=size)
        panel.set_xticks(range(len(_NSBS)), _NSBS)
        panel.set_yticks(range(len(_LOOPS)), _LOOPS)
        panel.set(title=family, xlabel=f"{NSB} (kcal/mol)", ylabel=f"{LOOP} (kcal/mol)")
        panel.set(xlim=(-0.5, len(_NSBS) - 0.5), ylim=(len(_LOOPS) - 0.5, -0.5))
    keys = [
        Line2D([], [], linestyle="", marker=marker, color=colour, mec="black", markersize=12, label=name)
        for name, marker, colour in _KINDS.values()
    ]
    axes[-1].legend(handles=keys, loc="center", title="Small symbols are borderline", labelspacing=1)
    axes[-1].set_axis_off()
    return figure


def levels(store: Store) -> Figure:
    results = store.read("stability")
    results = results[(results.family == "wild type") & stable(results)]
    figure, axes = panels(1, 2, (9.5, 3.6))
    for panel, state, protein in zip(axes, STATES, ("CI", "Cro"), strict=True):
        for loop, style in zip(_LOOPS, SERIES, strict=True):
            rows = results[(results.state == state) & (results.loop == loop)].set_index("nsb").reindex(_NSBS)
            panel.errorbar(range(len(_NSBS)), rows.level, rows.level_error, label=loop, **style)
        panel.set_xticks(range(len(_NSBS)), _NSBS)
        panel.set(xlabel=f"{NSB} (kcal/mol)", ylabel=f"{protein} (molecules)", ylim=(0, None))
        panel.set_title(f"{protein} in the {_NAMES[state]}")
    figure.legend(
        *axes[0].get_legend_handles_labels(), title=f"{LOOP}\n(kcal/mol)", loc="outside right center"
    )
    return figure


def promoter(store: Store) -> Figure:
    results = store.read("promoters").sort_values("CI")
    figure, (panel,) = panels(1, 1, (7.5, 3.8))
    for (loop, nsb), style in zip(jobs.CURVES, SERIES, strict=True):
        rows = results[(results.loop == word(loop)) & (results.nsb == word(nsb))]
        panel.errorbar(rows.CI, rows.P_RM, rows.P_RM_error, label=f"{word(loop)}, {word(nsb)}", **style)
    panel.set(xlabel="clamped CI (molecules)", ylabel=r"$P_{RM}$ activity (transcripts/s)", ylim=(0, None))
    figure.legend(title=f"{LOOP}, {NSB}\n(kcal/mol)", loc="outside right center")
    return figure


def polymerase(store: Store) -> Figure:
    rows = store.read("levels").query("operator == 'wt' and loop == '-3.7' and nsb == '-2.8'")
    rows = rows[rows.state == LYSOGEN].sort_values("rnap")
    figure, (panel,) = panels(1, 1, (5, 3.2))
    panel.errorbar(rows.rnap, rows.level, rows.level_error, label="looped wild type", **SERIES[0])
    panel.set(xlabel="free polymerase (nM)", ylabel="CI in the lysogen (molecules)", ylim=(0, None))
    panel.legend(loc="lower right")
    return figure
