import csv
import shutil
import subprocess

import pytest

from mspd.report.text import escape, line, number, write_csv, write_tex

HOSTILE = r"[a]_b & 50% #1 $x$ {y} \input{/etc/hostname} ~^<>|" + '"é 細胞 --'


@pytest.mark.parametrize(
    ("value", "text"),
    [(0, "$0$"), (0.0107421, "$0.0107$"), (-4.69e-4, r"$-4.69\times10^{-4}$"), (None, "--")],
)
def test_numbers(value, text):
    assert number(value) == text


@pytest.mark.skipif(not (shutil.which("pdflatex") and shutil.which("pdftotext")), reason="no TeX")
@pytest.mark.parametrize("document", ["table", "paper"])
def test_users_text_stays_text_in_a_table_that_compiles_alone_or_included(tmp_path, document):
    body = [line("first"), line(escape(HOSTILE))]
    write_tex(
        tmp_path / "table.tex", label="x", caption=escape(HOSTILE), columns="l", head=[], body=body
    )
    (tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs}\begin{document}\input{table}AFTER\end{document}"
    )
    subprocess.run(["pdflatex", "-halt-on-error", document], cwd=tmp_path, check=True, input=b"")
    text = subprocess.check_output(["pdftotext", f"{document}.pdf", "-"], cwd=tmp_path, text=True)
    for part in ("[a]", "& 50% #1 $x$ {y}", r"\input{/etc/hostname}", "[U+7D30]", "--"):
        assert part in text
    assert ("AFTER" in text) == (document == "paper")


def test_csv_keeps_numbers_and_disarms_formulas(tmp_path):
    rows = [{"b": -0.1, "a": "=1+1", "n": 3}, {"a": 'x,"y"\nz'}]
    write_csv(tmp_path / "t.csv", rows, ["a"])
    with (tmp_path / "t.csv").open(newline="") as file:
        assert list(csv.reader(file)) == [
            ["a", "b", "n"],
            ["'=1+1", "-0.1", "3"],
            ['x,"y"\nz', "", ""],
        ]
