"""After any seeded sequence of edits and accidents, a run gives the tables of a run from nothing.

`MSPD_WALKS=20` takes more walks.
"""

import os
import random
import shutil
import signal
import subprocess
import time

import pytest

from tests.workflow.conftest import Study

TABLES = ["results/smoke/c1_table.csv", "results/smoke/winners_table.csv"]
TINY = {
    "substrates.flow_lenia": None,
    "substrates.particle_life": None,
    "substrates.life.search.objective": {"mspd": 1, "term:busy": 1},
    "substrates.life.search.strategy.shard_size": 8,
}
CHOICES = {
    "substrates.life.search.seed": [3, 4],
    "substrates.life.search.strategy.rules": [6, 10],
    "substrates.life.metric.stride": [8, 16],
    "sign": [1, -1],  # in the source of the objective
}
TERM = "UNUSED = {unused}\n\ndef busy(observations):\n    return {sign} * observations.mean()\n"


class Walk:
    """A tiny study, and the things that can happen to it."""

    def __init__(self, folder, seed, state=None):
        self.random, self.study = random.Random(seed), Study.create(folder)
        self.state = dict(state or {key: values[0] for key, values in CHOICES.items()})
        self.harmless_edits = 0

    def prepare(self, state):
        """Write the objective's source, and return the changes to the config."""
        source = TERM.format(unused=self.harmless_edits, sign=state["sign"])
        (self.study.folder / "term.py").write_text(source)
        self.study.environment |= {"PYTHONDONTWRITEBYTECODE": "1"}  # edits come within a second
        return TINY | {key: value for key, value in state.items() if key != "sign"}

    def tables(self):
        self.study.run("--cores", "1", *TABLES, changes=self.prepare(self.state))
        return [(self.study.folder / path).read_text() for path in TABLES]

    def edited(self):
        key = self.random.choice(sorted(CHOICES))
        (other,) = set(CHOICES[key]) - {self.state[key]}
        return self.state | {key: other}

    def edit(self):
        self.state = self.edited()

    def harmless_edit(self):
        self.harmless_edits += 1

    def running_jobs(self):
        return set(self.study.folder.glob(".snakemake/running/*.lease"))

    def start_an_edited_run(self):
        """Run under an edit that is then taken back. Return once one of its first jobs runs."""
        command = self.study.command("--cores", "1", *TABLES, changes=self.prepare(self.edited()))
        before, seen, wanted = self.running_jobs(), set(), self.random.randint(1, 3)
        main = subprocess.Popen(
            command,
            cwd=self.study.folder,
            env=self.study.environment,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
        wait_until(
            lambda: main.poll() is not None or see(seen, self.running_jobs() - before, wanted)
        )
        return main, seen

    def kill(self):
        main, _ = self.start_an_edited_run()
        time.sleep(self.random.random())
        if main.poll() is None:
            os.killpg(main.pid, signal.SIGKILL)
        main.wait()

    def orphan(self):
        main, jobs = self.start_an_edited_run()
        main.kill()
        main.wait()
        wait_until(lambda: not jobs & self.running_jobs())

    def copy(self):
        """Leave Snakemake's records behind, and give every file a time in the past or future."""
        folder = self.study.folder.with_name(f"{self.study.folder.name}+")
        shutil.copytree(self.study.folder, folder, ignore=shutil.ignore_patterns(".snakemake"))
        for path in sorted(folder.rglob("*")):
            os.utime(path, (time.time() + self.random.uniform(-1e6, 1e6),) * 2)
        self.study = Study(folder)

    def delete(self):
        stores = sorted(self.study.results.glob("stores/**/[!.]*.zarr"))
        progress = sorted(self.study.results.glob("stores/*/*/search*.progress"))
        hidden = [self.study.folder / ".snakemake", self.study.results / ".records"]
        for path in self.random.sample([*stores, *progress, *hidden], 2):
            shutil.rmtree(path, ignore_errors=True)


def see(seen, jobs, wanted):
    seen |= jobs
    return len(seen) >= wanted


def wait_until(condition):
    deadline = time.monotonic() + 600
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(int(os.environ.get("MSPD_WALKS", "1"))))
def test_the_tables_are_those_of_a_run_from_nothing(tmp_path, seed):
    walk = Walk(tmp_path / "study", seed)
    from_nothing = {str(walk.state): walk.tables()}
    steps = [walk.harmless_edit, walk.kill, walk.copy, walk.delete, walk.edit, walk.orphan]
    steps += [walk.edit, walk.orphan, *walk.random.choices(steps, k=2)]
    walk.random.shuffle(steps)
    for done, step in enumerate(steps, 1):
        step()
        if done % 2 == 0:
            if str(walk.state) not in from_nothing:
                fresh = Walk(tmp_path / f"fresh{done}", seed, walk.state)
                from_nothing[str(walk.state)] = fresh.tables()
            history = [each.__name__ for each in steps[:done]]
            assert walk.tables() == from_nothing[str(walk.state)], history
    assert walk.study.pending(*TABLES, changes=walk.prepare(walk.state)) == set()
