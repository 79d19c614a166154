"""One claim's table, as LaTeX and CSV."""

from pathlib import Path

from mspd.claims import c1, c2, c5, paper
from mspd.errors import MspdError
from mspd.report import claim_tables
from mspd.report.subject import Subject
from mspd.report.text import write_csv
from mspd.stages.job import BaseJob
from mspd.store import sealed

_ROWS = {"c1": c1.rows, "c2": c2.rows, "c5": c5.rows}


class Job(BaseJob):
    claim: str
    subjects: list[Subject]


def run(job: Job, *, contrasts: list[Path], output: list[Path]) -> None:
    if not contrasts:
        raise MspdError(f"no substrate in the config has a {job.claim} section")
    results = []
    for subject, path in zip(job.subjects, contrasts, strict=True):
        ours = _ROWS[job.claim](sealed.read(path, job.claim))
        theirs = paper.columns(job.claim, subject.kind, ours)
        common = {
            "substrate": subject.name,
            "unit": subject.unit,
            "held_out": subject.held_out,
            "preset": subject.preset,
            "encoder": subject.encoder,
        }
        results.append((subject, [common | a | b for a, b in zip(ours, theirs, strict=True)]))
    tex, csv = output
    claim_tables.write(tex, job.claim, results)
    first = ("substrate", "groups", "positive", "median_contrast", "p_value")
    write_csv(csv, [row for _, rows in results for row in rows], first)
