"""The N0 table, and the paper's findings checked against it."""

from pathlib import Path

from mspd.claims import n0
from mspd.report import n0_tables
from mspd.report.subject import Origin
from mspd.report.text import write_csv
from mspd.stages.job import BaseJob
from mspd.store import sealed


class Job(BaseJob):
    origin: Origin


def run(job: Job, *, families: list[Path], wide: Path, output: list[Path]) -> None:
    stores = [sealed.read(path, "n0_family") for path in families]
    named = {store.attrs["settings"]["family"]: store for store in stores}
    rows, findings = n0.rows(named), n0.findings(named, sealed.read(wide, "n0_family"))
    table_tex, table_csv, findings_tex, findings_csv = output
    n0_tables.write_table(table_tex, rows, job.origin)
    n0_tables.write_findings(findings_tex, findings, job.origin)
    origin = {"preset": job.origin.preset, "encoder": job.origin.encoder}
    first = ("family", "mspd", "amplitude", "lag", "event_error", "role_recovery")
    write_csv(table_csv, [row | origin for row in rows], first)
    write_csv(findings_csv, [row | origin for row in findings], ())
