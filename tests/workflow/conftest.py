import os
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest
import yaml
from filelock import FileLock

from tests import manual, presets


class Study:
    """A folder made by `mspd init`, which runs the smoke preset with a tiny random encoder."""

    def __init__(self, folder, library=None):
        self.folder, self.results = folder, folder / "results/smoke"
        self.environment = os.environ | ({"PYTHONPATH": str(library)} if library else {})
        self.base = {"encoder": presets.TINY_ENCODER}

    @classmethod
    def create(cls, folder, library=None):
        study = cls(folder, library)
        subprocess.run([*MSPD, "init", folder], check=True, env=study.environment)
        return study

    def command(self, *arguments, changes=None):
        overlay = presets.overlay(self.base, presets.nested(changes or {}))
        (self.folder / "overlay.yaml").write_text(yaml.safe_dump(overlay))
        return [*MSPD, "run", "--configfile", "config/smoke.yaml", "overlay.yaml", *arguments]

    def run(self, *arguments, changes=None, fails=False):
        done = subprocess.run(
            self.command(*arguments, changes=changes),
            cwd=self.folder,
            env=self.environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            timeout=1800,
        )
        assert bool(done.returncode) == fails, done.stdout[-5000:]
        return done.stdout

    def pending(self, *arguments, changes=None):
        """The jobs that would run, by the names of their logs."""
        output = self.run("--dry-run", *arguments, changes=changes)
        return set(re.findall(r"^\s+log: .*/logs/(.*)\.log$", output, re.MULTILINE))


MSPD = [sys.executable, "-c", "import sys, mspd.cli; sys.exit(mspd.cli.main())"]


@pytest.fixture(scope="session")
def create_study():
    return Study.create


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """Every default target, made on two cores in a path that needs quoting.

    The test processes share it, so no test may change it.
    """
    shared = tmp_path_factory.getbasetemp()
    shared = shared.parent if "PYTEST_XDIST_WORKER" in os.environ else shared
    study = Study(shared / "a study's folder")
    data = study.folder / "my cells; $(touch INJECTED).npy"
    study.base |= {
        "tracks": {"my_cells": {"path": data.name}},
        "description": "scaled down to 1% & $(touch INJECTED) {x} </script>",
    }
    with FileLock(shared / "study.lock"):
        if not study.folder.exists():
            Study.create(study.folder)
            np.save(data, np.cumsum(np.random.default_rng(0).normal(size=(200, 12, 2)), axis=0))
            study.run("--cores", "2")
    return study


@pytest.fixture(scope="session")
def extended(finished, tmp_path_factory):
    """The same with the extensions and the report. The manual's plugins take part in them."""
    study = Study(tmp_path_factory.mktemp("extended") / "study")
    shutil.copytree(finished.folder, study.folder)
    manual.write_files(study.folder)
    further = presets.shipped("smoke")["extensions"]["substrates"]
    own = further["neural_ca"] | {"world": {"kind": "vicsek:Flock", "birds": 16}}
    extensions = {
        "substrates": dict.fromkeys(further) | {"vicsek": own},
        "objectives": {"searches": {"mix": {"flicker:change": 1}}},
    }
    study.base = finished.base | {"extensions": extensions}
    report = ("--report-after-run", "--report", "report.html")
    study.run("--cores", "2", *report, "showcase", "extensions")
    return study


@pytest.fixture
def copy(finished, tmp_path):
    """The finished study, free to be changed."""
    study = Study(tmp_path / "study")
    study.base = finished.base
    shutil.copytree(finished.folder, study.folder)
    return study


@pytest.fixture
def checkout(tmp_path):
    """A copy of the library and the workflow, free to be changed."""
    folder, caches = tmp_path / "checkout", shutil.ignore_patterns("__pycache__")
    for name in ("src", "workflow", "config", "envs", "profiles"):
        shutil.copytree(presets.REPOSITORY / name, folder / name, ignore=caches)
    shutil.copy(presets.REPOSITORY / "Snakefile", folder)
    return folder
