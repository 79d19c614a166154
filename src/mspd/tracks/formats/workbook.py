"""Tables in Excel and OpenDocument workbooks, which are read as the text of their sheets."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

from mspd import limits
from mspd.errors import MspdError
from mspd.tracks.formats import Source, opened, text
from mspd.tracks.layout import claim
from mspd.tracks.observations import Reading
from mspd.tracks.tables import Table
from mspd.tracks.wording import listed


def read(source: Source, options: Reading) -> Table:
    """The table on the sheet that `options.array` names, or on the only sheet that has tracks."""
    sheets = _export(source)
    if options.array not in (None, *sheets):
        raise MspdError(f"--array names {options.array!r}, but the sheets are {listed(sheets)}")
    tables, faults = {}, []
    for name in [options.array] if options.array else sheets:
        try:
            with opened(sheets[name], f"sheet {name!r}") as sheet:
                tables[name] = text.read(sheet, options)
        except MspdError as error:
            faults.append(str(error))
    if not tables:
        raise MspdError("; ".join(faults[:3]) or "the workbook has no sheet")
    claims = {name: claim(table.header, options.named) for name, table in tables.items()}
    best = [name for name in tables if claims[name] == max(claims.values())]
    if len(best) > 1:
        raise MspdError(f"several sheets could hold tracks: {listed(best)}; choose with --array")
    if len(tables) + len(faults) > 1:
        tables[best[0]].notes.append(f"sheet {best[0]!r} is read, of {listed(sheets, 8)}")
    return tables[best[0]]


def _export(source: Source) -> dict[str, Path]:
    """Write each sheet to a temporary text file, and return the files by the sheets' names.

    The library holds a sheet as one rectangle, so two distant cells can ask for any amount of
    memory, and it aborts if it gets none. It therefore runs in a process of its own, under a cap.
    """
    sizes = [member.file_size for member in source.archive.infolist()] if source.archive else []
    limits.check_bytes(sum(sizes) or source.path.stat().st_size, "the workbook")
    folder = Path(source.resources.enter_context(tempfile.TemporaryDirectory()))
    cap, script = 2 * limits.MAX_LOADED_BYTES, Path(__file__).with_name("workbook_export.py")
    command = [sys.executable, "-P", str(script), str(source.path), str(folder), str(cap)]
    result = subprocess.run(command, capture_output=True, text=True, errors="replace", check=False)
    if result.returncode < 0 or "MemoryError" in result.stderr:
        raise MspdError(
            f"the workbook needs more memory than is free or than the limit of {cap / 2**30:.3g} "
            "GiB; clear any cells far from the table, or save the sheet as CSV"
        )
    if result.returncode:
        reason = result.stderr.strip().rpartition("\n")[2][:150]
        raise MspdError(f"cannot read the workbook ({reason}); save the sheet as CSV")
    return {name: folder / f"{k}.txt" for k, name in enumerate(json.loads(result.stdout))}
