"""Cut a module into the parts that a fingerprint counts or leaves out.

The parts are the same on every supported version of Python, and are free of comments, docstrings
and layout.
"""

import ast
import hashlib
from collections.abc import Iterator
from typing import Any, NamedTuple


class Part(NamedTuple):
    """A piece of a module that counts, or does not, as a whole."""

    needs: frozenset[str]
    """It counts once all of these words are in use."""
    uses: frozenset[str]
    """The words that it then puts in use: `MODULE:name` for a global, `.name` for an attribute."""
    imports: frozenset[str]
    digest: str


def _canonical(node: Any) -> str:
    """Return a syntax tree as text that is the same in every version of Python."""
    if isinstance(node, list):
        return f"[{','.join(map(_canonical, node))}]"
    if not isinstance(node, ast.AST):
        return ascii(node)
    if isinstance(node, ast.JoinedStr):  # an f-string, whose literal text may come in pieces
        pieces = (
            ascii(each.value)[1:-1] if isinstance(each, ast.Constant) else f"\0{_canonical(each)}\0"
            for each in node.values
        )
        return f"f({''.join(pieces)})"
    fields = ((name, getattr(node, name, None)) for name in sorted(node._fields))
    kept = (f"{k}={_canonical(v)}" for k, v in fields if k != "ctx" and v is not None and v != [])
    return f"{type(node).__name__}({','.join(kept)})"


def _statements(body: list[ast.stmt]) -> Iterator[ast.stmt]:
    """Yield every statement that runs. Remove docstrings and type-checking blocks from the tree."""
    kept: list[ast.stmt] = []
    for node in body:
        if isinstance(node, ast.If) and getattr(node.test, "id", "") == "TYPE_CHECKING":
            kept += node.orelse
        elif not (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)):
            kept.append(node)
    body[:] = kept
    for node in body:
        yield node
        for holder in (node, *getattr(node, "handlers", ()), *getattr(node, "cases", ())):
            for field in ("body", "orelse", "finalbody"):
                yield from _statements(getattr(holder, field, []))


def _part(node: ast.stmt, module: str, package: str, *needs: str) -> Part:
    uses: set[str] = set()
    imports: set[str] = set()
    for each in ast.walk(node):
        if isinstance(each, ast.Name):
            uses.add(f"{module}:{each.id}")
        elif isinstance(each, ast.Attribute):
            uses.add(f".{each.attr}")
        elif isinstance(each, ast.Constant) and isinstance(each.value, str):
            # For getattr, `module:name` paths, and annotations in quotes.
            uses |= {f".{each.value}", each.value, f"{module}:{each.value}"}
        elif isinstance(each, ast.Import):
            imports.update(alias.name for alias in each.names)
        elif isinstance(each, ast.ImportFrom):
            parents = package.rsplit(".", each.level - 1)[:1] if each.level else []
            source = ".".join(filter(None, [*parents, each.module]))
            uses.update(f"{source}:{alias.name}" for alias in each.names)
            imports.update([source, *(f"{source}.{alias.name}" for alias in each.names)])
    digest = hashlib.sha256(_canonical(node).encode()).hexdigest()
    return Part(frozenset(needs), frozenset(uses), frozenset(imports), digest)


def _class_parts(node: ast.ClassDef, module: str, package: str) -> Iterator[Part]:
    """Yield a part for a class, and one for each of its keys that has a default.

    The keys of a dataclass or a named tuple stay in the class, since their order matters.
    """
    ordered = node.decorator_list or "NamedTuple" in _canonical(node.bases)
    keys = {
        each.target.id: each
        for each in ([] if ordered else node.body)
        if isinstance(each, ast.AnnAssign) and each.value and isinstance(each.target, ast.Name)
        if not each.target.id.startswith(("_", "model_"))  # which Python or pydantic may read
    }
    node.body = [each for each in node.body if each not in keys.values()]
    parts = [_part(node, module, package)]
    parts += [_part(each, module, package, f".{key}") for key, each in keys.items()]
    for name in (f"{module}:{node.name}", f".{node.name}"):  # imported, or read off its module
        for part in parts:
            yield part._replace(needs=part.needs | {name}, digest=f"{node.name}.{part.digest}")


def parts_of(source: bytes, module: str, package: str) -> list[Part]:
    """Return the parts of a module. In a user's module, all parts count, even unused ones."""
    body, ours = ast.parse(source, module).body, module.startswith("mspd.")
    parts: list[Part] = []
    list(_statements(body))
    for node in body:
        if ours and isinstance(node, ast.ClassDef):
            parts += _class_parts(node, module, package)
        elif ours and isinstance(node, ast.Import | ast.ImportFrom):
            for alias in list(node.names):
                node.names, bound = [alias], alias.asname or alias.name.partition(".")[0]
                parts.append(_part(node, module, package, f"{module}:{bound}"))
        else:
            parts.append(_part(node, module, package))
    return parts
