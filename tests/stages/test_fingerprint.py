"""What a job's fingerprint notices, and what it does not."""

import ast
import hashlib
import shutil
import subprocess
import sys

import pytest

from mspd.stages import fingerprint, source_parts

SEARCH = ("mspd.stages.search", "mspd.search.strategies.open_es")
SETTINGS = "search/search_settings.py"
LAST_KEY = "    metric: AnyMetric\n"


@pytest.fixture
def after_edit(tmp_path, monkeypatch):
    """The search's fingerprint in a copy of the library, with one file edited."""
    package = tmp_path / "mspd"
    shutil.copytree(fingerprint.PACKAGE, package, ignore=shutil.ignore_patterns("__pycache__"))

    def forget():
        for cached in (fingerprint._source, fingerprint.fingerprint):
            cached.cache_clear()

    def edit(name, old, new):
        text = (package / name).read_text("utf-8")
        assert old in text
        (package / name).write_text(text.replace(old, new, 1) if old else text + new, "utf-8")
        monkeypatch.setattr(fingerprint, "PACKAGE", package)
        forget()
        return fingerprint.fingerprint(*SEARCH)

    yield edit
    forget()


@pytest.mark.parametrize(
    ("name", "old", "new", "changes"),
    [
        (SETTINGS, LAST_KEY, f"{LAST_KEY}    patience: Count = 3\n", False),
        (SETTINGS, "", "from mspd.analyses.n0 import N0\nclass Other(N0):\n    a: int = 1", False),
        (SETTINGS, "count: Whole = 3", "count: Whole = 4", False),  # of the controls
        (SETTINGS, '"""Settings of', '# A comment.\n"""The settings of', False),
        (SETTINGS, "redraw_contexts: bool = False", "redraw_contexts: bool = True", True),
        (SETTINGS, "2 * group", "3 * group", True),
        ("search/strategy.py", "sigma: Positive = 0.2", "sigma: Positive = 0.3", True),
        ("search/strategies/open_es.py", "b1=0.9", "b1=0.8", True),
        ("search/strategies/sep_cma_es.py", "n + 4", "n + 5", False),
        ("search/run.py", "import numpy as np", "import jax.numpy as np", True),
        (
            "rollouts/rollout.py",
            "    sound: np.ndarray\n",
            "    sound: np.ndarray\n    unread: int = 0\n",
            True,
        ),
        ("store/progress.py", "os.fsync(file.fileno())", "pass", True),
    ],
)
def test_only_an_edit_that_can_change_the_result_changes_it(after_edit, name, old, new, changes):
    before = fingerprint.fingerprint(*SEARCH)
    assert (after_edit(name, old, new) != before) == changes


def test_syntax_that_versions_of_python_parse_differently_has_one_digest():
    text = """
class A(B):
    def f(self, x, /, *y, z=lambda: (1, 2)):
        for a, b in y:
            yield f"{x!r:>{z}} " "and {{" f'{x["k"]:.2f}é{a=}' u"end", y[1:, *b]
"""
    digest = hashlib.sha256(source_parts._canonical(ast.parse(text)).encode()).hexdigest()
    assert digest[:16] == "8411180f2c819a2b"  # on 3.11, 3.12, 3.13 and 3.14


@pytest.mark.parametrize("version", ["3.11", "3.12", "3.13", "3.14"])
def test_another_python_gives_the_whole_library_the_same_fingerprint(version):
    python = shutil.which(f"python{version}")
    if not python or subprocess.run([python, "-V"], capture_output=True).returncode:
        pytest.skip(f"no Python {version}")
    program = f"""
import sys
sys.path.insert(0, {str(fingerprint.PACKAGE.parent)!r})
from mspd.stages.fingerprint import PACKAGE, fingerprint
paths = sorted(p.relative_to(PACKAGE.parent).with_suffix("") for p in PACKAGE.rglob("[!_]*.py"))
print(fingerprint(*(".".join(path.parts) for path in paths)))
"""
    ours, theirs = (
        subprocess.check_output([p, "-B", "-c", program]) for p in (sys.executable, python)
    )
    assert ours == theirs


def test_saved_parts_give_the_same_fingerprint_and_follow_an_edit(
    after_edit, tmp_path, monkeypatch
):
    before = fingerprint.fingerprint(*SEARCH)
    (tmp_path / ".snakemake").mkdir()
    monkeypatch.chdir(tmp_path)
    for old, new, same in [("", "", True), ("", "", True), ("2 * group", "3 * group", False)]:
        fingerprint._parts.cache_clear()
        assert (after_edit(SETTINGS, old, new) == before) == same
    assert list(tmp_path.glob(".snakemake/fingerprints/*"))


def test_an_edit_during_a_run_is_noticed(after_edit):
    before = after_edit(SETTINGS, "", "")
    with (fingerprint.PACKAGE / SETTINGS).open("a") as file:
        file.write("CHANGED = True\n")
    fingerprint.forget_if_edited()
    assert fingerprint.fingerprint(*SEARCH) != before
