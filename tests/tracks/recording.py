"""A small recording, and writers for formats that no installed library writes."""

import io
import zipfile
from pathlib import Path
from xml.sax.saxutils import escape

import numpy as np
import pandas as pd

LAYOUTS = Path(__file__).parent / "layouts"
MISREADS = Path(__file__).parent / "misreads"
FRAMES, CARRIERS = 40, 12
_random = np.random.default_rng(0)
SOLID = _random.uniform(100, 400, (CARRIERS, 3)) + _random.normal(
    size=(FRAMES, CARRIERS, 3)
).cumsum(0)
SOLID = SOLID.round(3)
FLAT = SOLID[..., :2]
FRAME, TRACK = np.indices((FRAMES, CARRIERS)).reshape(2, -1)
X, Y, Z = SOLID.reshape(-1, 3).T
LOST = _random.random((FRAMES, CARRIERS)) < 0.05
LOST[0, 0] = False
HOLED = np.where(LOST[..., None], np.nan, FLAT)
PLAIN = {"frame": FRAME, "track": TRACK, "x": X, "y": Y}


def csv(columns, **options):
    return pd.DataFrame(columns).to_csv(lineterminator="\n", **{"index": False} | options)


def rows_of(positions):
    """The columns of a plain table for (time, carrier, 2) positions."""
    frame, track = np.indices(positions.shape[:2]).reshape(2, -1)
    x, y = positions.reshape(-1, 2).T
    return {"frame": frame, "track": track, "x": x, "y": y}


def grid(table):
    """(time, carrier, dimension) from what `read_tracks` returns, with NaN where it has no row."""
    carrier = pd.factorize(table.track)[0]
    frame = table.frame - table.frame.min()
    values = table.drop(columns=["track", "frame"]).to_numpy()
    positions = np.full((frame.max() + 1, carrier.max() + 1, values.shape[1]), np.nan)
    positions[frame, carrier] = values
    return positions


def assert_holds(table, positions):
    np.testing.assert_allclose(grid(table), positions, rtol=0, atol=1e-9)


def notes(table):
    return "\n".join(table.attrs["notes"])


def zipped(members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


def workbook(sheets):
    """An .xlsx file. A sheet is a list of rows, or a dictionary of cells such as {"B2": 1.5}."""
    main = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
    office = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    package = 'xmlns="http://schemas.openxmlformats.org/package/2006/relationships"'
    members, listed, links = {}, "", ""
    for k, (name, cells) in enumerate(sheets.items(), start=1):
        if isinstance(cells, list):
            cells = {
                f"{chr(65 + j)}{i + 1}": cell
                for i, row in enumerate(cells)
                for j, cell in enumerate(row)
            }
        rows = {}
        for place, cell in cells.items():
            text = f't="inlineStr"><is><t>{escape(str(cell))}</t></is>'
            value = text if isinstance(cell, str) else f"><v>{cell}</v>"
            rows.setdefault(place.lstrip("ABCDEFGHIJKLMNOPQRSTUVWXYZ"), []).append(
                f'<c r="{place}" {value}</c>'
            )
        data = "".join(f'<row r="{i}">{"".join(row)}</row>' for i, row in rows.items())
        members[f"xl/worksheets/sheet{k}.xml"] = (
            f"<worksheet {main}><sheetData>{data}</sheetData></worksheet>"
        )
        listed += f'<sheet name="{name}" sheetId="{k}" r:id="rId{k}"/>'
        links += f'<Relationship Id="rId{k}" Type="{office}/worksheet" '
        links += f'Target="worksheets/sheet{k}.xml"/>'
    members["xl/workbook.xml"] = (
        f'<workbook {main} xmlns:r="{office}"><sheets>{listed}</sheets></workbook>'
    )
    members["xl/_rels/workbook.xml.rels"] = f"<Relationships {package}>{links}</Relationships>"
    members["_rels/.rels"] = (
        f'<Relationships {package}><Relationship Id="rId1" Type="{office}/officeDocument" '
        'Target="xl/workbook.xml"/></Relationships>'
    )
    return zipped(members)
