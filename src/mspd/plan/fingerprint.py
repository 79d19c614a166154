"""A digest of the source that a job runs, since Snakemake does not see imported modules.

Comments, docstrings and layout do not count. Modules that settings name by import path are not
followed, so one substrate's source is no part of another's fingerprint.
"""

import ast
import hashlib
from collections.abc import Iterator
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).parents[1]


def _source(module: str) -> Path | None:
    first, *rest = module.split(".")
    if first != "mspd" or not rest:
        return None
    base = PACKAGE.joinpath(*rest)
    return next((p for p in (base / "__init__.py", base.with_suffix(".py")) if p.is_file()), None)


def _statements(body: list[ast.stmt]) -> Iterator[ast.stmt]:
    """Every statement that runs, removing from the tree those that do not."""
    body[:] = [
        node
        for node in body
        if not (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant))
        and not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING")
    ]
    for node in body:
        yield node
        for holder in (node, *getattr(node, "handlers", ()), *getattr(node, "cases", ())):
            for field in ("body", "orelse", "finalbody"):
                yield from _statements(getattr(holder, field, []))


@cache
def _module(path: Path) -> tuple[bytes, frozenset[str]]:
    """The digest of a module and of the JSON data beside it, and the names that it imports."""
    tree = ast.parse(path.read_bytes(), path)
    imported: set[str] = set()
    for node in _statements(tree.body):
        if isinstance(node, ast.Import):
            imported.update(alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            imported.update([str(node.module), *(f"{node.module}.{a.name}" for a in node.names)])
    data = b"".join(file.read_bytes() for file in sorted(path.parent.glob("*.json")))
    return hashlib.sha256(ast.unparse(tree).encode() + data).digest(), frozenset(imported)


def sources(*roots: str) -> list[Path]:
    """The package's files that these modules (or `module:name` paths) import, at any depth."""
    pending, found = [root.partition(":")[0] for root in roots], set()
    while pending:
        path = _source(pending.pop())
        if path is not None and path not in found:
            found.add(path)
            pending.extend(_module(path)[1])
    return sorted(found)


@cache
def fingerprint(*roots: str) -> str:
    digest = hashlib.sha256(b"".join(_module(path)[0] for path in sources(*roots)))
    return f"code-{digest.hexdigest()[:16]}"
