"""A digest of the source that a kernel is compiled from.

Every job that loads a kernel pays for this, so imports are found by pattern and not by parsing.
The pattern may find too many files, which at worst causes a needless compilation.
"""

import hashlib
import re
import sys
from collections.abc import Iterator
from importlib.util import resolve_name
from pathlib import Path

_IMPORT = re.compile(
    r"^[ \t]*(?:from +([\w.]+) +)?import\b *(\((?:#.*\n|[^#)])*\)|(?:\\\n|.)*)", re.MULTILINE
)
_NEVER_RUN = re.compile(r"^if TYPE_CHECKING:\n(?: .*\n|\n)*", re.MULTILINE)


def _imports(text: str, package: str) -> Iterator[str]:
    """Names that may be modules, from the import statements that begin a line."""
    for origin, listed in _IMPORT.findall(_NEVER_RUN.sub("", text)):
        names = re.findall(r"[\w.]+", listed)
        if origin:
            origin = resolve_name(origin, package)
            names = [origin, *(f"{origin}.{name}" for name in names)]
        yield from names


def sources(module: str) -> list[Path]:
    """Return a module's file, and the files of its package that it imports, directly or not."""
    top = module.partition(".")[0]
    home = Path(str(sys.modules[top].__file__))
    root = home.parents[1] if home.name == "__init__.py" else home.parent
    pending, seen, found = {module}, set(), []
    while pending:
        seen.add(name := pending.pop())
        base = root.joinpath(*name.split("."))
        for path in (base / "__init__.py", base.with_suffix(".py")):
            if path.is_file():
                found.append(path)
                package = ".".join(path.parent.relative_to(root).parts)
                names = _imports(path.read_text("utf-8"), package)
                pending |= {other for other in names if other.partition(".")[0] == top} - seen
                break
    return sorted(found)


def digest(module: str) -> str:
    """A short hash of a module's `sources`, and of the JSON data beside them."""
    files = sources(module)
    files += sorted(data for home in {f.parent for f in files} for data in home.glob("*.json"))
    return hashlib.sha256(b"\0".join(map(Path.read_bytes, files))).hexdigest()[:16]
