import importlib

import pytest

from mspd.errors import MspdError
from tests.presets import search_job, study_of

FLOW = "substrates.flow_lenia"


EXTENSIONS = [
    "generalisation",
    "objectives",
    "more_substrates",
    "sensitivity",
    "roles",
    "frustration",
]


@pytest.mark.parametrize("preset", ["default", "smoke", "paper"])
@pytest.mark.parametrize("name", EXTENSIONS)
def test_the_presets_fit_every_extension(preset, name):
    study, own = study_of(preset), importlib.import_module(f"mspd.analyses.{name}.jobs")
    assert own.report(study).settings
    assert [
        study.experiment(s.partition("/")[0]) for s in own.report_stores(study) if s[:2] != "n0"
    ]


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("roles", {"extensions.roles": None}, "extensions.roles: is missing"),
        ("roles", {"extensions.roles.substrates": ["life"]}, "life needs moving carriers"),
        ("roles", {"extensions.roles.substrates": ["flow"]}, "there is no substrate flow"),
        (
            "objectives",
            {"extensions.substrates.boids": None, FLOW: None},
            "all its substrates are set to null",
        ),
        ("objectives", {"extensions.objectives.searches.mix.mspf": 1}, "searches.mix: search.obj"),
        ("generalisation", {f"{FLOW}.replay.contexts": "search"}, "c1.fresh_contexts: is missing"),
        ("generalisation", {"extensions.generalisation.substrates": ["life"]}, "evolution strat"),
        ("sensitivity", {"extensions.sensitivity.window_factors": [0.5]}, "12 does not fit"),
        ("sensitivity", {"extensions.sensitivity.walls.blocks": [30]}, "blocks: for flow_lenia"),
    ],
)
def test_an_extension_that_does_not_fit_is_refused_only_when_asked_for(name, changes, message):
    study, own = study_of("default", changes), importlib.import_module(f"mspd.analyses.{name}.jobs")

    def describe_its_jobs():
        for store in own.report_stores(study):
            substrate, _, kind = store.partition("/")
            study.experiment(substrate)
            if kind in ("estimators", "roles"):
                (own.estimators if kind == "estimators" else own.in_winners)(study, substrate)
        own.report(study)

    with pytest.raises(MspdError, match=message):
        describe_its_jobs()


def test_a_variant_shares_a_search_exactly_when_it_is_the_same():
    default = study_of("default")
    shared = ["flow_lenia.fresh", "flow_lenia.for_mspd"]
    own = [
        "flow_lenia.random",
        "flow_lenia.redrawn",
        "flow_lenia.for_mix",
        "particle_life.for_mspd",
    ]
    assert [default.searcher(name) for name in shared + own] == ["flow_lenia"] * 2 + own


def test_only_a_search_that_embeds_depends_on_the_encoder():
    added = {"extensions.objectives.searches.structural_complexity": {"structural_complexity": 1}}
    a, b = study_of("default", added), study_of("default", added | {"encoder.size": 70})
    for name, same in (("for_structural_complexity", True), ("for_open_endedness", False)):
        assert (
            search_job(a, f"flow_lenia.{name}", 0, 0) == search_job(b, f"flow_lenia.{name}", 0, 0)
        ) == same
