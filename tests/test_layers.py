"""Imports point one way, and packages keep to each other's interface."""

import ast
import graphlib
import inspect
import re
from collections import defaultdict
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


def attributes_defined_in(module):
    classes = [node for node in ast.walk(tree_of(module)) if isinstance(node, ast.ClassDef)]
    for node in (inner for cls in classes for inner in ast.walk(cls)):
        match node:
            case ast.FunctionDef(name=name) | ast.Name(id=name, ctx=ast.Store()):
                yield name
            case ast.Attribute(value=ast.Name(id="self"), attr=name, ctx=ast.Store()):
                yield name


def attributes_of_others_in(module):
    for node in ast.walk(tree_of(module)):
        is_private = isinstance(node, ast.Attribute) and re.match("_[a-z]", node.attr)
        if is_private and ast.unparse(node.value) not in ("self", "cls", "super()"):
            yield node.attr


def test_other_packages_use_only_the_declared_interface():
    page = (Path(__file__).parents[1] / "docs/architecture.md").read_text(encoding="utf-8")
    section = page.partition("## The internal interface")[2].partition("\n## ")[0]
    declared = set(re.findall(r"`(_\w+)`", section[section.index("|") :]))
    owners = defaultdict(set)
    for module in MODULES:
        for name in attributes_defined_in(module):
            owners[name].add(module.split(".")[0])
    crossing = {
        name
        for module in MODULES
        if not module.startswith(("_storage", "_common.scipy_internals"))
        for name in attributes_of_others_in(module)
        if owners[name] and module.split(".")[0] not in owners[name]
    }
    assert crossing - {"_replace"} == declared  # that one is also a method of named tuples


def test_the_public_names_are_those_declared():
    for module in bs, bs.plot, bs.results:
        assert {name for name in vars(module) if not name.startswith("_")} == set(module.__all__)
        assert all(inspect.getdoc(getattr(module, name)) for name in module.__all__)
