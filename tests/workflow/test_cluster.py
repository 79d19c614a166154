"""Queued jobs, preemption, conda, and use as a module. A stand-in scheduler holds the queue."""

import asyncio
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time

import pytest
import xarray as xr
import yaml

from mspd.study import slurm_states
from mspd.study.config import JOBS
from tests import presets

STORE = "results/smoke/stores/n0/S1.zarr"
# `sbatch` files the job's command, which runs when the test says so.
SCHEDULER = {
    "sbatch": """
import json, os, pathlib, sys
if "assigned" in sys.argv:  # from an unquoted --exclude=None assigned
    sys.exit("sbatch: error: Unable to open file assigned")
wrap = next(word.removeprefix("--wrap=") for word in sys.argv if word.startswith("--wrap="))
pathlib.Path("queued.tmp").write_text(json.dumps([wrap, dict(os.environ)]))
pathlib.Path("state").write_text("PENDING")
os.rename("queued.tmp", "queued.json")
print(7)
""",
    "srun": """
import os, sys
first = next(i for i, word in enumerate(sys.argv) if "python" in word and i)
os.execv(sys.argv[first], sys.argv[first:])
""",
    "squeue": "import pathlib; print('7|' + pathlib.Path('state').read_text())",
    "scontrol": "print('MinJobAge = 3600 sec')",
    "sinfo": "print('main*')",
    "scancel": "",
    "sacct": """
import pathlib, sys
if "--name" in sys.argv:  # it is also asked for accounts
    print("7|" + (state := pathlib.Path("state").read_text()))
    pathlib.Path(f"told {state}").touch()
elif any(word.startswith("nodelist") for word in sys.argv):
    print("None assigned")  # as for a job that is back in the queue
""",
    "sacctmgr": "",
}


CONDA = """
import json, os, sys
if "--version" in sys.argv:
    print("conda 26.1.0")
elif "--prefix" in sys.argv:
    os.makedirs(sys.argv[sys.argv.index("--prefix") + 1], exist_ok=True)
else:
    print(json.dumps({"conda_prefix": os.getcwd(), "platform": "linux-64", "get": {}}))
"""


def install(study, programs):
    """Put stand-in commands on the study's PATH."""
    tools = study.folder / "bin"
    tools.mkdir()
    for name, program in programs.items():
        (tools / name).write_text(f"#!{sys.executable}\n{program}")
        (tools / name).chmod(0o755)
    study.environment |= {"PATH": f"{tools}{os.pathsep}{os.environ['PATH']}"}


class Queue:
    """A Snakemake that has submitted one job to the stand-in scheduler."""

    def __init__(self, study, status="squeue", retries=0):
        self.folder = study.folder
        install(study, SCHEDULER)
        flags = f"--profile profiles/slurm --retries {retries} --slurm-no-account --latency-wait 1"
        flags += f" --slurm-status-command {status} --slurm-init-seconds-before-status-checks 1"
        self.main = subprocess.Popen(
            study.command(*flags.split(), "--seconds-between-status-checks", "1", "--", STORE),
            cwd=self.folder,
            env=study.environment,
        )
        self.wait_for("queued.json")

    def wait_for(self, name):
        deadline = time.monotonic() + 300
        while not (self.folder / name).exists():
            assert self.main.poll() is None
            assert time.monotonic() < deadline
            time.sleep(0.1)

    def start_the_job(self):
        command, environment = json.loads((self.folder / "queued.json").read_text())
        environment |= {"SLURM_JOB_ID": "7", "SLURM_CPUS_PER_TASK": "1"}
        done = subprocess.run(
            command, shell=True, cwd=self.folder, env=environment, capture_output=True, text=True
        )
        (self.folder / "state").write_text("FAILED" if done.returncode else "COMPLETED")
        return done


@pytest.fixture
def queued(create_study, checkout, tmp_path):
    study = create_study(tmp_path / "study", checkout / "src")
    queue = Queue(study)
    yield study, queue
    queue.main.kill()
    queue.main.wait()


@pytest.mark.slow
def test_a_queued_job_runs_the_settings_that_it_was_submitted_with(queued):
    study, queue = queued
    (study.folder / "overlay.yaml").write_text(yaml.safe_dump({"n0": {"particles": 12}}))
    done = queue.start_the_job()
    assert done.returncode == 0, done.stderr
    assert queue.main.wait(300) == 0
    assert xr.open_zarr(study.folder / STORE).sizes["particle"] == 64
    assert study.pending(STORE) == set()
    assert study.pending(STORE, changes={"n0.particles": 12}) == {"n0_family-S1"}


@pytest.mark.slow
def test_a_queued_job_that_outlives_its_run_records_what_it_ran(queued, checkout):
    study, queue = queued
    source = checkout / "src/mspd/substrates/synthetic.py"
    original = source.read_bytes()
    source.write_bytes(original + b"CHANGED = True\n")
    queue.main.send_signal(signal.SIGKILL)
    queue.main.wait()
    assert queue.start_the_job().returncode == 0
    assert study.pending(STORE) == set()
    source.write_bytes(original)
    assert study.pending(STORE) == {"n0_family-S1"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("status", "state"), [("squeue", "PREEMPTED"), ("sacct", "CANCELLED by 1000")]
)
def test_a_job_that_stays_preempted_or_is_cancelled_does_not_hang_the_run(
    create_study, checkout, tmp_path, status, state
):
    with (checkout / "src/mspd/study/slurm_states.py").open("a") as file:
        file.write("PATIENCE = 1\n")
    queue = Queue(create_study(tmp_path / "study", checkout / "src"), status)
    (queue.folder / "state").write_text(state)
    try:
        assert queue.main.wait(120) == 1
    finally:
        queue.main.kill()


@pytest.mark.slow
@pytest.mark.parametrize("requeued", [True, False])
def test_a_run_survives_a_failed_node(create_study, checkout, tmp_path, requeued):
    """Either way a second job must be submitted, since the requeued one runs out of time."""
    with (checkout / "src/mspd/study/slurm_states.py").open("a") as file:
        file.write(f"PATIENCE = {1000 if requeued else 1}\n")
    study = create_study(tmp_path / "study", checkout / "src")
    queue = Queue(study, "sacct", retries=1)
    try:
        (study.folder / "queued.json").unlink()
        (study.folder / "state").write_text("NODE_FAIL")
        if requeued:
            queue.wait_for("told NODE_FAIL")
            (study.folder / "state").write_text("TIMEOUT")
        queue.wait_for("queued.json")
        assert (study.folder / "told TIMEOUT").exists() == requeued  # no second copy ran beside it
        assert queue.start_the_job().returncode == 0
        assert queue.main.wait(300) == 0
    finally:
        queue.main.kill()
    assert study.pending(STORE) == set()


@pytest.mark.parametrize("stopped", ["PREEMPTED", "NODE_FAIL"])
def test_a_stopped_job_fails_only_if_it_is_not_requeued_in_time(monkeypatch, stopped):
    async def query(state):
        return {"7": state}, 0.1

    wrapped, seen = slurm_states.reporting_ended_jobs(query), []
    for now, state in [(0, stopped), (9, "RUNNING"), (90, stopped), (200, stopped)]:
        monkeypatch.setattr(slurm_states, "time", type("Clock", (), {"monotonic": lambda t=now: t}))
        seen.append(asyncio.run(wrapped(state))[0]["7"])
    assert seen == ["PENDING", "RUNNING", "PENDING", "FAILED"]


@pytest.mark.slow
def test_neither_conda_nor_its_place_nor_the_device_reruns_anything(copy):
    install(copy, {"conda": CONDA})
    assert not copy.pending("--sdm", "conda", "--conda-prefix", "other", "--config", "device=gpu")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--immediate-submit --notemp", "--immediate-submit is not supported"),
        ("--shared-fs-usage input-output", "executors without a shared file system"),
    ],
)
def test_ways_of_running_that_would_lose_jobs_are_refused(create_study, tmp_path, flags, message):
    study = create_study(tmp_path)
    install(study, SCHEDULER)
    output = study.run("--profile", "profiles/slurm", *flags.split(), "--", STORE, fails=True)
    assert f"mspd: {message}" in output
    assert not (tmp_path / "queued.json").exists()


def test_the_profile_lists_every_rule_that_uses_a_gpu():
    profile = (presets.REPOSITORY / "profiles/slurm/config.yaml").read_text()
    listed = re.findall(r"^#   (\w+): [&*]gpu", profile, re.MULTILINE)
    assert sorted(listed) == sorted(name for name, job in JOBS.items() if job.on == "device")


def test_a_null_on_the_command_line_drops_a_substrate(create_study, tmp_path):
    jobs = create_study(tmp_path).pending("c1", "--config", "substrates={life: null}", "n0=null")
    assert "c1_contrast-flow_lenia" in jobs
    assert "c1_contrast-life" not in jobs


def test_a_leading_zero_in_an_overlay_does_not_make_a_number_octal(create_study, tmp_path):
    study, overlay = create_study(tmp_path), tmp_path / "config/smoke.yaml"
    overlay.write_text(overlay.read_text().replace("groups: 2", "groups: 010"))
    assert "search-particle_life-group9-shard0" in study.pending("c1")


MODULE = """
import yaml
from mspd.workflow_files import SNAKEFILE

module one:
    snakefile: SNAKEFILE
    config: yaml.safe_load(open("one.yaml"))
    prefix: "first"

module two:
    snakefile: SNAKEFILE
    config: yaml.safe_load(open("one.yaml"))
    prefix: "second"

use rule * from one as one_*
use rule * from two as two_*
"""


@pytest.mark.slow
def test_the_workflow_runs_as_a_module_with_a_prefix(finished, tmp_path):
    config = presets.overlay(presets.shipped("smoke"), finished.base)
    config["substrates"] |= {"flow_lenia": None, "particle_life": None}
    (tmp_path / "Snakefile").write_text(MODULE)
    shutil.copy(next(finished.folder.glob("*.npy")), tmp_path / "data.npy")

    def snakemake(*arguments):
        (tmp_path / "one.yaml").write_text(yaml.safe_dump(config))
        command = [sys.executable, "-m", "snakemake", "--cores", "1", *arguments]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout + done.stderr

    config["tracks"] = {"mine": {"path": str(tmp_path / "data.npy")}}
    table = "first/results/smoke/c1_table.csv"
    snakemake(table, "first/results/smoke/tracks_table.csv")
    ours, theirs = (p.read_text() for p in (tmp_path / table, finished.results / "c1_table.csv"))
    assert ours.splitlines()[1].split(",")[:6] == theirs.splitlines()[1].split(",")[:6]
    assert not (tmp_path / "results").exists()
    assert "Nothing to be done" in snakemake(table)
    assert "rule two_search:" in snakemake("--dry-run", "two_all")

    # Records are found through the prefix.
    config["substrates"]["life"]["search"]["seed"] = 1
    assert len(re.findall("rule one_search:", snakemake("--dry-run", table))) == 2
