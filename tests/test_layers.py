"""Imports point one way."""

import ast
import graphlib
import inspect
from functools import cache
from importlib.util import resolve_name
from pathlib import Path

import bathtub_stats as bs

ROOT = Path(bs.__file__).parent
# From the bottom up. A part may import its own layer and those before it.
LAYERS = [
    {"_common"},
    {"_data", "datasets"},
    {"_fitting"},
    {"_distributions"},
    {"_answers"},
    {"_decisions"},
    {"_storage", "plot"},
    {"_report"},
    {"__init__", "results", "_cli", "__main__"},
]
OPTIONAL = {"matplotlib", "openpyxl", "tqdm"}
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): path for path in ROOT.rglob("*.py")
}


@cache
def tree_of(module):
    return ast.parse(MODULES[module].read_text(encoding="utf-8"))


@cache
def imports(module, tree=None):
    return list(_imports(module, tree or tree_of(module)))


def _imports(module, tree):
    package = ".".join(["bathtub_stats", *module.split(".")[:-1]])
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{base}.{alias.name}" for alias in node.names)


def own_imports(module):
    for name in imports(module):
        if name.startswith("bathtub_stats."):
            parts = name.split(".")[1:]
            options = parts, [*parts, "__init__"], parts[:-1], [*parts[:-1], "__init__"]
            yield next(dotted for option in options if (dotted := ".".join(option)) in MODULES)


def test_layers_and_cycles():
    level = {part: index for index, layer in enumerate(LAYERS) for part in layer}
    graph = {module: set(own_imports(module)) for module in MODULES}
    for module, used in graph.items():
        assert all(level[u.split(".")[0]] <= level[module.split(".")[0]] for u in used), module
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(MODULES)


def test_only_optional_packages_are_imported_inside_functions():
    for module in MODULES:
        functions = [
            node for node in ast.walk(tree_of(module)) if isinstance(node, ast.FunctionDef)
        ]
        inner = [name for function in functions for name in imports(module, function)]
        assert {name.split(".")[0] for name in inner} <= OPTIONAL, module
        assert sum(name.split(".")[0] in OPTIONAL for name in imports(module)) == len(inner), module


def test_private_scipy_imports_stay_in_one_module():
    users = {m for m in MODULES for name in imports(m) if name.startswith("scipy") and "._" in name}
    assert users == {"_common.scipy_internals"}


def test_the_public_names_are_those_declared():
    for module in bs, bs.plot, bs.results:
        assert {name for name in vars(module) if not name.startswith("_")} == set(module.__all__)
        assert all(inspect.getdoc(getattr(module, name)) for name in module.__all__)
