import ast
import graphlib

from ffs.model.provenance import decisive_sources


def test_imports_among_the_results_run_one_way(root):
    graph = {
        f"ffs.results.{path.stem}": {
            name
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
            if isinstance(node, ast.ImportFrom)
            for name in (node.module, *(f"{node.module}.{alias.name}" for alias in node.names))
        }
        for path in (root / "ffs/results").glob("*.py")
    }
    order = list(graphlib.TopologicalSorter(graph).static_order())  # raises at a circle
    assert order.index("ffs.results.record") < order.index("ffs.results.estimate")


def test_the_source_digest_covers_what_decides_digits_and_no_plot():
    names = {"/".join(path.parts[-2:]) for path in decisive_sources()}
    assert {"exact/cycle.py", "problem/protocol.py", "states/drift.py", "gillespy2/driver.cpp"} <= names
    assert not {"results/plots.py", "cli/run.py"} & names
