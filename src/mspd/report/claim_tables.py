"""The LaTeX of the C1, C2 and C5 tables: our columns, then the paper's."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from mspd.report.subject import Origin, Subject
from mspd.report.text import escape, line, number, span, write_tex

Row = dict[str, Any]

_CLAIMS = {
    "c1": "C1: the post-hoc MSPD of optimised parameters minus the median of matched random ones.",
    "c2": r"C2: future divergence from states of high $\Delta H$ minus that from states of low "
    r"$\Delta H$, averaged over ranks and horizons.",
    "c5": "C5: excess divergence after a temporary spatial constraint, optimised minus the median "
    "of matched random parameters. Horizons are in steps, and share their continuations; only the "
    r"one marked $\ast$ is confirmatory.",
}


def _test(row: Row, prefix: str = "") -> list[str]:
    positive = row.get(f"{prefix}positive")
    groups = row.get(f"{prefix}groups", row["groups"])
    return [
        "--" if positive is None else f"{positive}/{groups}",
        number(row.get(f"{prefix}median_contrast")),
        number(row.get(f"{prefix}p_value")),
    ]


def _paper(row: Row) -> list[str]:
    if row["extension"]:
        return [span(3, "not in the paper: our extension")]
    if "paper_note" in row:
        return [span(3, escape(row["paper_note"]))]
    cells = _test(row, "paper_")
    if "paper_horizon" in row:
        cells[0] += f" at {row['paper_horizon']}"
    return cells


def _lines(claim: str, subject: Subject, row: Row) -> list[list[str]]:
    """The cells after the substrate's name."""
    if claim == "c1":
        lines = [["MSPD", *_test(row), *_paper(row)]]
        if subject.amplitude_in_objective:
            lines.append(["amplitude", *_test(row, "amplitude_"), "--", "--", "--"])
        return lines
    if claim == "c5":
        mark = r"$^\ast$" if row["confirmatory"] else ""
        return [[f"{row['horizon']}{mark}", *_test(row), *_paper(row)]]
    if row["statistic"] == "correlation":
        low, high = number(row["pearson_low"]), number(row["pearson_high"])
        pearson = span(2, f"{number(row['pearson'])} [{low}, {high}]")
        spearman = span(2, number(row["spearman"]))
        return [
            ["Pearson $r$", pearson, number(row["p_value"]), *_paper(row)],
            [r"Spearman $\rho$", spearman, number(row["spearman_p_value"]), "", "", ""],
        ]
    return [
        [r"high $-$ low", *_test(row), *_paper(row)],
        ["signed rank", "", "", number(row["signed_rank_p_value"]), "", "", ""],
    ]


def _notes(claim: str, subject: Subject, row: Row) -> list[str]:
    title, notes = escape(subject.title), []
    if claim == "c1" and not subject.held_out:
        notes.append(
            f"{title} is scored on the very contexts that its winner was selected on, so selection "
            "alone favours a positive contrast: it does not show generalisation."
        )
    if row["unit"] == "context":
        notes.append(
            f"For {title} the units are {subject.unit_name}s (initial states) of one winner: "
            "they are not independent searches."
        )
    if row["unit"] == "state":
        notes.append(
            f"For {title} the statistic is the correlation of $\\Delta H$ with divergence over "
            f"{row['groups']} states, with its 95\\% interval; they share one trajectory, so the "
            "interval and $p$ assume more independence than they have."
        )
    if row.get("winner"):
        notes.append(f"The winner for {title} is {escape(row['winner'])}.")
    if row.get("failed_rollouts"):
        outcome = "score 0" if claim == "c1" else "were branched all the same"
        notes.append(
            f"{row['failed_rollouts']} rollouts of {title} blew up or died out, and {outcome}."
        )
    return notes


def write(path: Path, claim: str, results: Sequence[tuple[Subject, list[Row]]]) -> None:
    body, notes = [], []
    for subject, rows in results:
        lines = [cells for row in rows for cells in _lines(claim, subject, row)]
        body += [line("" if i else escape(subject.title), *cells) for i, cells in enumerate(lines)]
        notes += _notes(claim, subject, rows[0])
    subjects = [subject for subject, _ in results]
    preset = max((subject.preset for subject in subjects), key=len)  # modified, if any is
    encoder = max((subject.encoder for subject in subjects), key=lambda name: name != "none")
    caption = [
        _CLAIMS[claim],
        escape(Origin(preset=preset, description=subjects[0].description, encoder=encoder).note),
        "All tests are one-sided, and are exact sign tests unless named otherwise.",
        *notes,
        "The three right columns are the paper's figures, not ours, at the paper's scale.",
    ]
    tests = ["Positive", "Median contrast", "$p$"]
    head = [
        line("", "", span(3, "This run"), span(3, "Paper")),
        r"\cmidrule(lr){3-5}\cmidrule(lr){6-8}",
        line("Substrate", "Horizon" if claim == "c5" else "Statistic", *tests, *tests),
    ]
    write_tex(
        path, label=claim, caption="\n".join(caption), columns="llrrrrrr", head=head, body=body
    )
