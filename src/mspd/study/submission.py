"""Make a cluster job run the settings that it was submitted with, or stop.

A worker reads the Snakefile and the config anew when its job starts, perhaps days after the job was
queued. The main process therefore writes a ticket with its config and a digest of its code, and the
worker takes the config from there. A ticket is withdrawn when its run ends or is found dead, so a
job that a killed run left in the queue cannot overwrite the work of the next.
"""

import atexit
import hashlib
import json
import os
import socket
import uuid
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from mspd.errors import MspdError
from mspd.plugins import is_import_path, load_plugin
from mspd.stages.fingerprint import PACKAGE, fingerprint

VARIABLE = "MSPD_TICKETS"
"""The environment variable that lists a run's tickets. There is one ticket for each time that its
Snakefile includes this workflow."""
_FOLDER = Path(".snakemake/tickets")
_tickets: list[str] = []


def _plugins(config: Any) -> Iterator[str]:
    """The `module:name` paths of a config's own substrates and objectives."""
    for key, value in config.items() if isinstance(config, dict) else ():
        # A substrate's path is the value of `kind`, and an objective's path is a key.
        for path in filter(is_import_path, [value if key == "kind" else key]):
            with suppress(ValueError):  # a broken one is refused when it is needed
                found = load_plugin(path)
                load_plugin(simulator := getattr(found, "implementation", path))
                yield from (path, simulator)
        yield from _plugins(value)


def _code_digest(config: dict[str, Any]) -> str:
    digest = hashlib.sha256(fingerprint(*sorted(set(_plugins(config)))).encode())
    for path in sorted(path for suffix in ("py", "json") for path in PACKAGE.rglob(f"*.{suffix}")):
        digest.update(path.read_bytes())
    return digest.hexdigest()


def issue_ticket(config: dict[str, Any]) -> None:
    """Save a config of plain JSON data for the workers. The main process calls this."""
    path = (_FOLDER / f"{uuid.uuid4().hex}-{socket.gethostname()}").absolute()
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps({"config": config, "code": _code_digest(config)}), "utf-8")
    atexit.register(path.unlink, missing_ok=True)
    _tickets.append(path.name)
    os.environ[VARIABLE] = ",".join(_tickets)


def submitted_config() -> dict[str, Any]:
    """Return the config that the main process saved. A worker calls this."""
    try:
        _tickets.append(os.environ[VARIABLE].split(",")[len(_tickets)])
        ticket = json.loads((_FOLDER / _tickets[-1]).read_text("utf-8"))
    except (KeyError, IndexError, FileNotFoundError):
        raise MspdError("the run that submitted this job has ended, so the job stops") from None
    if ticket["code"] != _code_digest(ticket["config"]):
        raise MspdError(
            "the code of mspd or of a plugin changed while this job was queued, so the job stops; "
            "start the run again"
        )
    return ticket["config"]


def withdraw_tickets(host: str | None = None) -> None:
    """Delete the tickets of other runs from one host, or from all hosts.

    The caller must know that those runs are dead.
    """
    for path in _FOLDER.glob("*"):
        if path.name not in _tickets and host in (None, path.name.partition("-")[2]):
            path.unlink(missing_ok=True)
