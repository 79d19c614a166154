"""Users' own code, which a config names as `module:name`."""

import re
import sys
from pathlib import Path
from typing import Any

from mspd.settings import load


def is_import_path(text: object) -> bool:
    """Whether `text` has the form `module:name`."""
    return isinstance(text, str) and bool(re.fullmatch(r"\w+(\.\w+)*:\w+", text))


def load_plugin(path: str) -> Any:
    """Import `module:name` from an installed package, or else from the working folder.

    Raises `ValueError` with the cause.
    """
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))
    try:
        return load(path)
    except Exception as error:  # the module may raise anything
        cause = " ".join(str(error).split())
        raise ValueError(f"cannot import {path}: {type(error).__name__}: {cause}") from None
