"""A digest of the source that a job runs, which its results record.

It covers every module of mspd that the job imports, at any depth, less what cannot change a result:
comments, docstrings and layout, a class that none of those modules names, a settings key that none
of them reads, and imports that only those need. A module that is loaded by name is not followed, so
one substrate's source is no part of another's fingerprint. A user's own module counts whole, with
what it imports from its own package and from the working folder.
"""

import hashlib
import json
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from mspd.stages.source_parts import Part, parts_of

F = TypeVar("F", bound=Callable[..., Any])
PACKAGE = Path(__file__).parents[1]
_SAVED = Path(".snakemake/fingerprints")
_PARSER = Path(__file__).with_name("source_parts.py").read_bytes()
_read_at: dict[Path, int | None] = {}
"""For each file that was read, the time of its last change of status before that."""
_caches: list[Any] = []


def cache_until_edit(function: F) -> F:
    """Remember a function's results until `forget_if_edited` finds that a source has changed."""
    _caches.append(cache(function))
    return _caches[-1]


def _changed_at(path: Path) -> int | None:
    return path.stat().st_ctime_ns if path.exists() else None


def forget_if_edited() -> None:
    """Forget all fingerprints if a source was edited, so that a job records the code it runs."""
    if any(_changed_at(path) != then for path, then in _read_at.items()):
        _read_at.clear()
        for remembered in _caches:
            remembered.cache_clear()


@cache_until_edit
def _parts(path: Path, module: str) -> list[Part]:
    """Return a module's parts. The JSON files beside a module of mspd count as one more part."""
    package = module if path.name == "__init__.py" else module.rpartition(".")[0]
    beside = sorted(path.parent.glob("*.json")) if path.is_relative_to(PACKAGE) else []
    _read_at.update({each: _changed_at(each) for each in (path, *beside)})
    data = hashlib.sha256(b"".join(map(Path.read_bytes, beside))).hexdigest()
    always: frozenset[str] = frozenset()
    return [*_saved_parts(path.read_bytes(), module, package), Part(always, always, always, data)]


def _saved_parts(source: bytes, module: str, package: str) -> list[Part]:
    """Return `parts_of` from a cache on disk, since parsing takes a third of planning a run."""
    if not _SAVED.parent.is_dir():
        return parts_of(source, module, package)
    path = _SAVED / hashlib.sha256(_PARSER + f"{module} {package} ".encode() + source).hexdigest()
    with suppress(OSError, ValueError):  # not there yet, or still being written
        saved = json.loads(path.read_bytes())
        return [Part(frozenset(a), frozenset(b), frozenset(c), digest) for a, b, c, digest in saved]
    parts = parts_of(source, module, package)
    _SAVED.mkdir(exist_ok=True)
    path.write_text(json.dumps(parts, default=list), "utf-8")
    return parts


@cache_until_edit
def _source(module: str, home: Path | None) -> Path | None:
    """Return a module's file if it belongs to mspd or lies in the folder `home`, or else None."""
    first, *rest = module.split(".")
    if first == "mspd":
        home = PACKAGE.parent if rest else None
    if home is None or not first:
        return None
    base = home.joinpath(first, *rest)
    return next((p for p in (base / "__init__.py", base.with_suffix(".py")) if p.is_file()), None)


def _home(module: str) -> Path:
    """The folder that a user's module, which the config has loaded, was imported from."""
    path = Path(str(sys.modules[module].__file__))
    return path.parents[module.count(".") + (path.name == "__init__.py")]


def _counted(roots: tuple[str, ...]) -> dict[str, tuple[Path, list[str]]]:
    """Return, for each module that `roots` need, its file and the digests of the parts in use."""
    pending = {root.partition(":")[0] for root in roots}
    homes = {name.split(".")[0]: _home(name) for name in pending if name.split(".")[0] != "mspd"}
    elsewhere = Path.cwd() if homes else None
    used, files = {*roots, *(f"{root}:Job" for root in roots)}, dict[str, Path]()
    waiting: list[Part] = []
    while True:
        for name in pending - files.keys():
            if path := _source(name, homes.get(name.split(".")[0], elsewhere)):
                files[name] = path
                waiting += _parts(path, name)
        ready = [part for part in waiting if part.needs <= used]
        if not ready:
            break
        waiting = [part for part in waiting if not part.needs <= used]
        used.update(*(part.uses for part in ready))
        pending = {name for part in ready for name in part.imports}
    return {
        name: (path, list(dict.fromkeys(p.digest for p in _parts(path, name) if p.needs <= used)))
        for name, path in sorted(files.items())
    }


def sources(*roots: str) -> dict[str, Path]:
    """The files behind these modules (or `module:name` paths), by module."""
    return {name: path for name, (path, _) in _counted(roots).items()}


@cache_until_edit
def fingerprint(*roots: str) -> str:
    """Return `code-` and 16 hexadecimal digits, for the modules or `module:name` paths given."""
    text = "\n\n".join("\n".join(parts) for _, parts in _counted(roots).values())
    return f"code-{hashlib.sha256(text.encode()).hexdigest()[:16]}"
