"""A script that writes each sheet of a workbook as text, and prints the sheets' names as JSON.

Its arguments are the workbook, a folder for 0.txt, 1.txt and so on, and a cap in bytes on its
memory and on each file. It imports nothing of this package, so that it starts quickly.
"""

import contextlib
import csv
import json
import sys
from pathlib import Path

from python_calamine import CalamineWorkbook, SheetTypeEnum

if __name__ == "__main__":
    workbook, folder, cap = Path(sys.argv[1]), Path(sys.argv[2]), int(sys.argv[3])
    for kind, most in (("CORE", 0), ("FSIZE", cap), ("AS", cap)):
        # A lower hard limit stays, and some systems have none to set.
        with contextlib.suppress(ImportError, ValueError, OSError):
            import resource

            resource.setrlimit(getattr(resource, f"RLIMIT_{kind}"), (most, most))
    # From an open file, the library tells the format by the content and not by the name.
    with workbook.open("rb") as stream, CalamineWorkbook.from_filelike(stream) as book:
        names = [each.name for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
        for k, sheet in enumerate(map(book.get_sheet_by_name, names)):
            with (folder / f"{k}.txt").open("w", encoding="utf-8", newline="") as text:
                # Each row is one line, so that lines and rows have the same numbers.
                for row in sheet.iter_rows() if sheet.start else ():
                    csv.writer(text, "excel-tab").writerow(" ".join(str(c).split()) for c in row)
    print(json.dumps(names))
