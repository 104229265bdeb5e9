"""Rules of the source that import-linter cannot state."""

import ast

from support import ROOT

SOURCES = sorted((ROOT / "framework").rglob("*.py"))
NAMED_TUPLES = {"_asdict", "_fields", "_replace"}
OF_OTHER_LIBRARIES = {"_exit", "_interval", "_left", "_ppf", "_right", "_uncensored"}


def private_names_from_elsewhere(path):
    used, own = set(), set()
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.FunctionDef):
            own.add(node.name)
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            own.add(node.id)
        elif isinstance(node, ast.Attribute):
            (own if isinstance(node.ctx, ast.Store) else used).add(node.attr)
        elif isinstance(node, ast.ImportFrom):
            used |= {alias.name for alias in node.names}
    private = {name for name in used if name.startswith("_") and not name.endswith("__")}
    return private - own - NAMED_TUPLES - OF_OTHER_LIBRARIES


def test_no_file_uses_the_private_names_of_another():
    found = {path.name: names for path in SOURCES if (names := private_names_from_elsewhere(path))}
    assert not found
