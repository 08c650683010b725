"""A dependency may rename what is private in any release, and users install the newest."""

import ast
import tomllib

from support import REPOSITORY

PACKAGES = tomllib.loads((REPOSITORY / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
PYTHONS_OWN = {"_replace", "_asdict", "_fields", "_make", "_exit"}


def is_private(name):
    return name.startswith("_") and not name.endswith("__")


def test_no_private_name_of_a_dependency_is_used():
    paths = [path for package in PACKAGES for path in REPOSITORY.joinpath(*package.split(".")[1:]).glob("*.py")]
    nodes = [(path.name, node) for path in paths for node in ast.walk(ast.parse(path.read_text()))]
    ours, used = set(), set()
    for file, node in nodes:
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            ours.add(node.name)
        elif isinstance(node, ast.Name | ast.Attribute) and isinstance(node.ctx, ast.Store):
            ours.add(node.id if isinstance(node, ast.Name) else node.attr)
        elif isinstance(node, ast.Attribute):
            used.add((file, node.attr))
        elif isinstance(node, ast.Import) or (isinstance(node, ast.ImportFrom) and not node.level):
            names = [getattr(node, "module", ""), *(alias.name for alias in node.names)]
            used.update((file, f"_import {name}") for name in names if any(map(is_private, name.split("."))))
    assert len(paths) > 100
    private = {(file, name) for file, name in used if is_private(name) and name not in ours | PYTHONS_OWN}
    # HinetPy's public way needs NIED's own programs, so pyproject.toml holds it to one minor version.
    assert {file for file, _ in private} == {"hinet.py"}, private
