"""The layout of the package, as docs/architecture.md describes it."""

import ast
import graphlib
from importlib.util import resolve_name
from pathlib import Path

import pytest

import ffs
from ffs.model.provenance import decisive_sources

PACKAGE = Path(ffs.__file__).parent
# From the top down. A folder imports only from the rows below its own.
LAYERS = [
    ["cli"],
    ["api"],
    ["runs"],
    ["results"],
    ["solve"],
    ["states"],
    ["exact", "action", "sampler"],
    ["problem"],
    ["parallel"],
    ["backends"],
    ["sbml"],
    ["model"],
]
SAMPLER_LAYERS = [["tuning"], ["committor"], ["estimator"]]
TUNING_LAYERS = [["routes"], ["learning"], ["pilots"], ["basin"]]


def imports(source, package):
    """Return all that a source imports by name, within functions and through `import_module` too."""
    for node in ast.walk(ast.parse(source)):
        match node:
            case ast.Import():
                yield from (alias.name for alias in node.names)
            case ast.ImportFrom():
                module = resolve_name("." * node.level + (node.module or ""), package)
                yield from (f"{module}.{alias.name}" for alias in node.names)
            case ast.Call(
                func=ast.Attribute(attr="import_module") | ast.Name(id="import_module"),
                args=[ast.Constant(value=name) | ast.JoinedStr(values=[ast.Constant(value=name), *_])],
            ):
                yield name


@pytest.fixture(scope="module")
def imported():
    """What each module in a folder of the package imports."""
    found = {}
    for path in PACKAGE.glob("*/**/*.py"):
        parts = path.relative_to(PACKAGE.parent).with_suffix("").parts
        found[".".join(parts)] = set(imports(path.read_text(encoding="utf-8"), ".".join(parts[:-1])))
    return found


def against_the_layers(imported, package, layers):
    """Return the imports from one folder of `package` into another that is not below it."""
    depths = {f"{package}.{name}.": depth for depth, names in enumerate(layers) for name in names}

    def folder(name):
        return next((prefix for prefix in depths if f"{name}.".startswith(prefix)), None)

    return sorted(
        f"{module} imports {name}"
        for module, names in imported.items()
        for name in names
        if (own := folder(module))
        and (other := folder(name))
        and own != other
        and depths[other] <= depths[own]
    )


def test_imports_run_downward(imported):
    assert against_the_layers(imported, "ffs", LAYERS) == []
    assert against_the_layers(imported, "ffs.sampler", SAMPLER_LAYERS) == []
    assert against_the_layers(imported, "ffs.sampler.tuning", TUNING_LAYERS) == []


@pytest.mark.parametrize(
    "source",
    [
        "import ffs.solve.choice",
        "from ffs import sampler",
        "def late():\n    from ffs.action.path import Path",
        "from ..api import rates",
        "importlib.import_module(f'ffs.cli.{name}')",
    ],
)
def test_an_import_upward_or_sideways_would_be_seen(source):
    assert against_the_layers({"ffs.exact.chain": set(imports(source, "ffs.exact"))}, "ffs", LAYERS)


@pytest.mark.parametrize(
    ("folder", "layers"), [(".", LAYERS), ("sampler", SAMPLER_LAYERS), ("sampler/tuning", TUNING_LAYERS)]
)
def test_every_folder_has_its_layer(folder, layers):
    found = {path.relative_to(PACKAGE / folder).parts[0] for path in (PACKAGE / folder).glob("*/**/*.py")}
    assert found <= {name for names in layers for name in names}


def test_only_the_entry_points_stand_at_the_top():
    assert sorted(path.name for path in PACKAGE.glob("*.py")) == ["__init__.py", "__main__.py", "run.py"]


def test_no_folder_imports_the_public_names_or_what_is_built_on_the_package(imported):
    """`import ffs` reaches every layer, and so would hide an import upward."""
    above = {"ffs", "ffs.run", "ffs.__main__", *(f"ffs.{name}" for name in ffs.__all__)}
    users = ("model_gen", "paper", "benchmarks", "tests")
    assert [
        f"{module} imports {name}"
        for module, names in imported.items()
        for name in names
        if name in above or name.partition(".")[0] in users
    ] == []


def test_imports_among_the_results_run_one_way(imported):
    graph = {
        module: names | {name.rpartition(".")[0] for name in names}
        for module, names in imported.items()
        if module.startswith("ffs.results.")
    }
    order = list(graphlib.TopologicalSorter(graph).static_order())  # raises at a circle
    assert order.index("ffs.results.record") < order.index("ffs.results.estimate")


def test_the_source_digest_covers_what_decides_digits_and_no_plot():
    names = {"/".join(path.parts[-2:]) for path in decisive_sources()}
    assert {"exact/cycle.py", "problem/protocol.py", "states/steady.py", "gillespy2/driver.cpp"} <= names
    assert not {"results/plots.py", "cli/run.py"} & names
