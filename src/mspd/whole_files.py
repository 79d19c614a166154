"""Write a file so that a kill, an error or a full disk never leaves a part of it."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a path to write to, with the same suffix, and rename it to `path` if all went well.

    Until then, a file at `path` stays as it was. As with plain writing, links are followed and
    permissions hold. The draft may also be made a folder, if nothing is at `path` yet.
    """
    if path.is_fifo() or path.is_char_device():  # such as /dev/stdout, which cannot be replaced
        yield path
        return
    target = path.resolve()
    if target.exists():
        os.close(os.open(path, os.O_WRONLY))  # renaming would override a file's write protection
    draft = target.with_name(f".{path.stem[:40]}-{secrets.token_hex(4)}{path.suffix}")
    try:
        yield draft
        if draft.is_file():
            with draft.open("rb") as file:
                os.fsync(file)
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        if draft.is_dir():
            shutil.rmtree(draft)
        draft.unlink(missing_ok=True)
