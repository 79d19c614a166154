import inspect
import os
from functools import partial
from pathlib import Path

from mspd.analyses.common.analysis import ANALYSES_FOLDER
from mspd.analyses.common.report_jobs import subject_of
from mspd.stages import jobs as pipeline
from mspd.stages import search_job
from mspd.stages.fingerprint import cache_until_edit
from mspd.stages.followers import Task
from mspd.store.contents import digest_of_data
from mspd.study import submission
from mspd.study.config import load_study, targets
from mspd.study.config_files import read, with_nulls
from mspd.study.launch import clear_stale_locks, interpreter
from mspd.workflow_files import ROOT

with refusal_in_one_line():
    if IS_MAIN_PROCESS:
        study = load_study(with_nulls(config, read(map(Path, CONFIG_FILES))), PREFIX)
        clear_stale_locks()
        submission.issue_ticket(study.config.model_dump(mode="json"))
    else:
        study = load_study(submission.submitted_config(), PREFIX)


envvars:
    submission.VARIABLE,


RESULTS = study.config.results
STORES = f"{RESULTS}/stores"
SUBSTRATE = f"{STORES}/{{substrate}}"
GROUP = f"{SUBSTRATE}/group{{group}}"
FIGURES = f"{RESULTS}/figures"
EXTENSIONS = f"{RESULTS}/extensions"
ENCODER = f"{RESULTS}/encoder"
LOGS = f"{RESULTS}/logs"
SEARCH = f"{GROUP}/search{{shard}}.zarr"
SEARCH_LOG = f"{LOGS}/search-{{substrate}}-group{{group}}-shard{{shard}}.log"

TARGETS = {name: [f"{RESULTS}/{path}" for path in paths] for name, paths in targets(study).items()}
TARGETS[FIGURES] = TARGETS[f"{FIGURES}/"] = [p for p in TARGETS["all"] if p.endswith(".png")]

PYTHON = interpreter(conda=USES_CONDA)
GPU = int(study.config.device == "gpu")
STEPS_IN_LANES = GPU or os.environ.get("MSPD_KERNEL") == "jax"
CPU_ENV = str(ROOT / "envs" / "cpu.yaml")
DEVICE_ENV = str(ROOT / "envs" / ("cuda.yaml" if GPU else "cpu.yaml"))


wildcard_constraints:
    substrate=study.name_pattern,
    group=r"\d+",
    shard=r"\d+",


def from_study(function, **fixed):
    """A function of wildcards, which calls `function(study, ...)` with those that it names."""
    names, bound = inspect.signature(function).parameters, partial(function, study, **fixed)

    def call(wildcards):
        with refusal_in_one_line():
            return bound(**{name: value for name, value in wildcards.items() if name in names})

    return call


def stores(function, **fixed):
    """An input: the stores that a function of the study names."""
    names = from_study(function, **fixed)
    return lambda wildcards: [f"{STORES}/{name}.zarr" for name in names(wildcards)]


def per_group(name):
    """An input: this store of each of the substrate's groups."""
    return stores(pipeline.group_stores, name=name)


def encoder_if(needed):
    """An input: the encoder, if a function of the study says that it is needed."""
    return lambda wildcards: [ENCODER] if from_study(needed)(wildcards) else []


def job(function):
    """A rule's parameters, from the function of the study that gives its `JobSpec`."""
    describe = from_study(function)
    spec = cache_until_edit(lambda items: describe(dict(items)))
    return {
        "stage": lambda wildcards: spec(tuple(wildcards.items())).stage,
        "job": lambda wildcards: spec(tuple(wildcards.items())).settings,
    }


def expected_records(wildcards, input):
    """The words `--expect PATH DIGEST` for each input that is a result of another job."""
    return [
        word
        for pair in expected_digests(read_by_job(input)).items()
        for word in ("--expect", *pair)
    ]


def expected_digests(paths):
    results = [path for path in map(str, paths) if maker_of(path)]
    return {path: digest_of_data(recipe_of(path).wanted()) for path in results}


def follower_flags(wildcards, output):
    """The words `--then TASK` for each job that is to run in this job's process, after it."""
    words, made = [], set(output)
    for follower in FOLLOWERS.get(str(output[0]), ()):
        (stage, settings), _, outputs = recipe_of(str(follower.output[0]))
        inputs = list(map(str, input_flags(follower.wildcards, follower.input)))
        expected = expected_digests(path for path in follower.input if path not in made)
        task = Task(
            stage, settings, str(follower.log[0]), inputs, list(map(str, outputs)), expected
        )
        words += ["--then", task.as_json()]
        made.update(follower.output)
    return [*words, "--while-running", os.getpid()] if words else []


def searches_of_batch(wildcards):
    """The search of each group of an experiment, by its store. A CPU runs each on its own."""
    name, shard, tasks = wildcards.substrate, wildcards.shard, {}
    encoder = encoder_if(pipeline.search_embeds)(wildcards)
    for group in range(study.experiment(name).groups if STEPS_IN_LANES else 0):
        names = {"substrate": name, "group": group, "shard": shard}
        store, log = (pattern.format(**names) for pattern in (SEARCH, SEARCH_LOG))
        with refusal_in_one_line():
            spec = search_job.search(study, name, group, shard)
        words = ["--encoder", *encoder]
        tasks[store] = Task(*spec, log, words, [store], expected_digests(encoder))
    return tasks


def first_of_batch(wildcards):
    """An input: the first search that has to run, if its job will run this group's too."""
    tasks, own = searches_of_batch(wildcards), SEARCH.format(**wildcards)
    stale = [store for store, task in tasks.items() if task.recipe().why_stale()]
    return stale[:1] if own in stale[1:] else []


def rest_of_batch(wildcards):
    """The words `--beside TASK` for the later groups. The job runs those that are not current."""
    later = list(searches_of_batch(wildcards).values())[int(wildcards.group) + 1 :]
    return [word for task in later for word in ("--beside", task.as_json())]


def input_flags(wildcards, input):
    """The words `--NAME PATH...` for each of a job's named inputs."""
    named = ((name, [paths] if isinstance(paths, str) else paths) for name, paths in input.items())
    return [word for name, paths in named if name != "after" for word in (f"--{name}", *paths)]


def requests(job_class, gpu=GPU):
    """A rule's resources, from the config's entry for this class of job."""
    return {
        "mem_mb": lambda wildcards, attempt: study.request(job_class, attempt).mem_mb,
        "runtime": lambda wildcards, attempt: study.request(job_class, attempt).runtime,
        "gpu": gpu,
    }


def threads_of(job_class):
    """A rule's threads, from the config's entry for this class of job."""
    return study.request(job_class, attempt=1).threads


class ReportSection:
    """Outputs that the report lists under `title`. Captions are in the analysis's own folder.

    The report's search reads only paths, and minds their case. So the pages of a claim, such as
    "C2", lie in a folder of that name. Its results show once for each label, so no two are alike.
    """

    def __init__(self, title, analysis, claim=""):
        self.title, self.claim = title, claim
        self.captions = ANALYSES_FOLDER / analysis / "captions"

    def item(self, path, caption, label):
        def subcategory(wildcards):
            name = wildcards.get("substrate")
            return subject_of(study, name).title if name else "Summary"

        def labels(wildcards):
            text = f"{self.claim} {label}".format(**wildcards).replace("_", " ").strip()
            where = f", {subcategory(wildcards)}" if wildcards.get("substrate") else ""
            # With a second label, the report would fold some lists into a toggle that hides items.
            return {"item": text + where}

        return report(
            path,
            caption=str(self.captions / f"{caption}.rst"),
            category=self.title,
            subcategory=subcategory,
            labels=labels,
        )

    def page(self, name, caption, label):
        """A web page that shows a table, figure or film with its caption."""
        return self.item(os.path.join(RESULTS, "pages", self.claim, f"{name}.html"), caption, label)

    def table(self, stem, caption="table", label="table"):
        """A table as LaTeX, CSV and HTML, and its page."""
        page = self.page(os.path.basename(stem), caption, label)
        return [f"{stem}.tex", f"{stem}.csv", f"{stem}.html", page]

    def figure(self, stem, caption="figure", label="{figure}"):
        """A figure as PNG and PDF, and its page."""
        page = self.page(os.path.basename(stem), caption, f"{label} (figure)")
        return [f"{stem}.png", self.item(f"{stem}.pdf", caption, f"{label} (PDF)"), page]


def extension_report(name, analysis=None):
    """An extension's table and figure, which share the caption `report`."""
    section, stem = ReportSection("6. Our extensions", analysis or name), f"{EXTENSIONS}/{name}"
    table = section.table(f"{stem}_table", "report", f"{name} (table)")
    return [*table, *section.figure(stem, "report", name)]
