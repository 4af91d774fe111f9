import ast
from pathlib import Path

import pytest

import monitor


@pytest.mark.parametrize("package", ["cli", "console", "documents", "publish", "compliance"])
def test_what_judges_or_renders_never_reaches_through_the_record_for_its_store(package):
    """import-linter keeps them from importing the store, but cannot see an attribute."""
    files = list((Path(monitor.__file__).parent / package).rglob("*.py"))
    reaching = [
        f"{path.name}:{node.lineno}"
        for path in files
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Attribute) and node.attr == "store"
    ]
    assert files
    assert reaching == []
