import os
import re
import subprocess
import sys
from pathlib import Path

import grimp
import pytest

import mspd
from mspd.workflow_files import PACKAGE

FILES = {
    "__init__.py": "",
    "constants.py": "STEP = 1\n",
    "unrelated.py": "",
    "part.py": """
from mspd.kernels.jit import inline
from tiny.constants import STEP

@inline
def move(x):
    return x + STEP
""",
    "run.py": """
from mspd.kernels.jit import cached
from tiny.part import move

@cached(allocates=False, uses="[cp]*.py")
def run(x):
    return move(x)
""",
}


@pytest.fixture
def tiny(tmp_path):
    package = tmp_path / "tiny"
    package.mkdir()
    for name, text in FILES.items():
        (package / name).write_text(text)
    return package


def _run(package):
    """The function's result in a new process, and how many times it came from the cache."""
    code = "from tiny.run import run; print(run(10), run.stats.cache_hits.total())"
    path = os.pathsep.join(map(str, (package.parent, Path(mspd.__file__).parents[1])))
    # Python's own cache can miss an edit that is made within a second.
    environment = os.environ | {"PYTHONPATH": path, "PYTHONDONTWRITEBYTECODE": "1"}
    output = subprocess.check_output([sys.executable, "-c", code], env=environment, timeout=120)
    return tuple(map(int, output.split()))


def test_a_function_is_cached_until_a_file_that_it_uses_changes(tiny):
    assert _run(tiny) == (11, 0)
    (tiny / "unrelated.py").write_text("STEP = 5\n")
    assert _run(tiny) == (11, 1)
    (tiny / "part.py").write_text(FILES["part.py"].replace("x + STEP", "x - STEP"))
    assert _run(tiny) == (9, 0)
    (tiny / "constants.py").write_text("STEP = 3\n")
    assert _run(tiny) == (7, 0)


def test_a_cached_function_loads_without_the_compiler(tiny):
    code = "import sys; from tiny.run import run; run(10); print('numba.np.linalg' in sys.modules)"
    first, second = (
        subprocess.check_output([sys.executable, "-c", code], cwd=tiny.parent, timeout=120).strip()
        for _ in range(2)
    )
    assert (first, second) == (b"True", b"False")


NEVER_COMPILED = {
    *(f"mspd.{name}" for name in ("backend", "errors", "parallel", "seeds", "settings")),
    *(f"mspd.substrates.{name}" for name in ("apart", "base", "lazy", "simulator", "torus")),
    *(f"mspd.substrates.{name}" for name in ("run_lengths", "walled_grid", "world")),
    "mspd.metric.estimator_settings",
}
"""Modules from which compiled code takes neither a function nor a constant."""


def _module(path):
    return ".".join(path.resolve().relative_to(PACKAGE.resolve().parent).with_suffix("").parts)


def test_each_cached_function_names_all_the_files_that_it_can_use():
    graph, checked = grimp.build_graph("mspd", cache_dir=None), 0
    for path in PACKAGE.rglob("*.py"):
        patterns = re.findall(
            r'^@cached\(\w+=\w+(?:, uses="(.*)")?\)', path.read_text("utf-8"), re.M
        )
        assert len(patterns) == path.read_bytes().count(b"\n@cached(")
        for pattern in patterns:
            used = path.parent.glob(pattern) if pattern else ()
            watched = {*map(_module, [path, *PACKAGE.glob("kernels/*.py"), *used])} & graph.modules
            imported = set().union(*map(graph.find_modules_directly_imported_by, watched))
            assert imported <= watched | NEVER_COMPILED, path
            checked += 1
    assert checked
