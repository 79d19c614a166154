import numpy as np
import pytest
import xarray as xr

from mspd.futures import schedule
from mspd.futures.future_settings import Strata
from tests.presets import experiment_of

FLOW = experiment_of("flow_lenia", "paper")


def maps(experiment, seed=0, contexts=4):
    metric, rng = experiment.metric, np.random.default_rng(seed)
    dims = ("member", "context", "lag")
    shape = (4, contexts, len(metric.lags))
    return xr.Dataset(
        {
            "delta_h": ((*dims, "window"), rng.normal(1, 1, (*shape, metric.windows))),
            "mspd": ((*dims, "split"), rng.random((*shape, 1))),
        },
        coords={"centre": ("window", metric.centres), "split": ["all"]},
    )


def test_the_paper_preset_plans_the_papers_branches():
    c2 = [schedule.schedule_at_windows(maps(FLOW, g), FLOW.c2, g) for g in range(FLOW.groups)]
    c5 = [schedule.constrained_for_all(rows, 1 + FLOW.controls.count) for rows in c2]
    assert sum(rows["step"].nunique() for rows in c2) == 150
    assert sum(map(len, c2)) == 450
    assert sum(rows["constrained"].sum() for rows in c5) == 1800
    assert sum(rows["free"].sum() for rows in c2 + c5) == 1800  # C2's 450 are not run again
    for _, member in c5[3].groupby("member"):
        assert member[["step", "seed"]].values.tolist() == c2[3][["step", "seed"]].values.tolist()


def test_retained_steps_are_those_of_b6_and_b7():
    table = {
        5000: [700, 1400, 2100, 2850, 3550, 4250, 5000],
        10000: [1400, 2850, 4250, 5700, 7100, 8550, 10000],
        15000: [2100, 4250, 6400, 8550, 10700, 12850, 15000],
        20000: [2850, 5700, 8550, 11400, 14250, 17100, 20000],
        30000: [4250, 8550, 12850, 17100, 21400, 25700, 30000],
    }
    assert {h: FLOW.c2.retained(h, FLOW.metric.every) for h in FLOW.c2.horizons} == table
    for horizon, release in zip(table, FLOW.c5.releases, strict=True):
        assert FLOW.c2.retained(horizon, FLOW.metric.every, release) == table[horizon][-4:]
    c5 = experiment_of("particle_life", "paper").c5
    frames = [c5.step + t for t in c5.retained(c5.horizons[0], 1, c5.releases[0])]
    assert frames == list(range(20250, 24001, 250))


@pytest.mark.parametrize("group", range(3))
def test_strata_energies_and_seeds_follow_b6(group):
    source = maps(FLOW, group)
    rows = schedule.schedule_at_windows(source, FLOW.c2, group)
    energy = np.maximum(source["delta_h"].values[0, 0], 0).mean(axis=0)[:45]
    bands = {"high": (0.8, 1, 0), "mid": (0.4, 0.6, 3967), "low": (0, 0.2, 7919)}
    for row in rows.itertuples():
        low, high, delta = bands[row.stratum]
        assert row.energy == energy[range(60000, 280001, 5000).index(row.step)]
        assert np.quantile(energy, low) <= row.energy <= np.quantile(energy, high)
        assert row.seed == 12345 + 1000003 * group + 1009 * row.point + 131 * row.replicate + delta


def test_leaving_out_the_middle_stratum_changes_no_other_future():
    selection = FLOW.c2.selection.model_copy(update={"middle": False})
    ends = schedule.schedule_at_windows(
        maps(FLOW), FLOW.c2.model_copy(update={"selection": selection}), 3
    )
    whole = schedule.schedule_at_windows(maps(FLOW), FLOW.c2, 3)
    assert ends.equals(whole.query("stratum != 'mid'").reset_index(drop=True))
    assert (ends["point"].nunique(), whole["point"].nunique()) == (10, 15)


def test_life_takes_evenly_spaced_ranks_on_the_best_board():
    life = experiment_of("life", "paper")
    source = maps(life, contexts=32)
    rows = schedule.schedule_at_windows(source, life.c2, 0).drop_duplicates("point")
    best = source["mspd"].values[0].argmax()
    assert (rows["context"] == best).all()
    assert (rows["step"] + 64 <= 2048).all()
    energy = np.sort(np.maximum(source["delta_h"].values[0, best, 0, :91], 0))
    np.testing.assert_array_equal(
        rows["energy"], energy[np.rint(np.linspace(0, 90, 24)).astype(int)]
    )


def test_an_independent_baseline_constrains_only_the_source():
    rows = schedule.schedule_at_step(experiment_of("particle_life", "paper").c5, 4, 1, 0)
    assert rows["independent"].tolist() == [False, True] * 4
    assert rows["constrained"].tolist() == [True, False] * 4


@pytest.mark.parametrize("seed", range(5))
def test_pairs_differ_in_energy_and_not_in_speed(seed):
    rng = np.random.default_rng(seed)
    speed = np.exp(rng.normal(0, 0.3, 40))
    energy = speed * np.exp(rng.normal(0, 0.15, 40))
    selection = Strata(kind="strata", equal_speed=True, per_stratum=5, earliest=3, latest=39)
    chosen = schedule.pair_windows(energy, speed, list(range(40)), selection)
    assert [stratum for _, stratum in chosen] == ["high"] * 5 + ["low"] * 5
    high, low = np.reshape([window for window, _ in chosen], (2, 5))
    assert len({*high, *low}) == 10
    assert min(*high, *low) >= 3
    assert np.abs(np.log(speed[high] / speed[low])).max() < 0.08
    assert (energy[high] / energy[low]).mean() > 1.25


def test_pairs_are_found_in_a_still_world_and_among_few_windows():
    selection = Strata(kind="strata", equal_speed=True, per_stratum=2, latest=9)
    energy = np.array([4.0, 1, 2, 3])
    still = schedule.pair_windows(energy, np.zeros(4), [0, 1, 2, 3], selection)
    assert sorted(window for window, _ in still) == [0, 1, 2, 3]
    moving = schedule.pair_windows(energy, np.array([1, 9, 1.01, 9.5]), [0, 1, 2, 3], selection)
    assert moving == [(0, "high"), (3, "high"), (2, "low"), (1, "low")]


def test_a_schedule_at_equal_speed_records_each_states_speed():
    selection = Strata(kind="strata", equal_speed=True, per_stratum=3, latest=280000)
    speed = np.linspace(1, 2, FLOW.metric.windows)
    points = FLOW.c2.model_copy(update={"selection": selection})
    rows = schedule.schedule_at_windows(maps(FLOW), points, 0, speed)
    assert len(rows) == 6 * points.futures
    assert rows["speed"].tolist() == [speed[FLOW.metric.centres.index(s)] for s in rows["step"]]
