"""A package that arrives only through another is lost on the day that the other stops needing it."""

import ast
import re
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

ROOT = Path(__file__).parents[2]


def normalised(requirement):
    return re.match(r"[\w.-]+", requirement)[0].lower().replace("_", "-")


def imported_by(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module.partition(".")[0]


def test_every_package_that_the_source_imports_is_declared():
    config = tomllib.loads((ROOT / "pyproject.toml").read_text())
    project, own = config["project"], config["tool"]["importlinter"]["root_packages"]
    declared = {normalised(each) for each in (*project["dependencies"], *project["optional-dependencies"]["aws"])}
    imported = {name for package in own for path in (ROOT / package).rglob("*.py") for name in imported_by(path)}
    provided = {name for name, sources in packages_distributions().items() if declared & set(map(normalised, sources))}

    assert "django" in imported
    assert imported - {*own, *sys.stdlib_module_names, *provided} == set()
