import json
import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread

import mspd
from mspd.analyses.own_tracks.summary import score_file
from mspd.cli import main
from mspd.scoring.options import TrackFile

STEPS = np.random.default_rng(0).normal(size=(120, 10, 3))
STEPS[72:88, ::2] += 10
POSITIONS = STEPS.cumsum(axis=0)


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.setenv("MSPD_KERNEL", "numba")
    np.save(tmp_path / "walk.npy", POSITIONS)
    return tmp_path / "walk.npy"


def summary_of(path, **options):
    return score_file(path, TrackFile(path=path, **options)).summary


def test_json_holds_the_librarys_numbers(path, capsys):
    assert main(["score", str(path), "--json", "--lags", "1,2", "--seed", "4", "--seeds", "3"]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert summary == summary_of(path, lags=(1, 2), seed=4, seeds=3)
    scores = np.array([mspd.score(POSITIONS, lags=[1, 2], seed=s).mspd for s in (4, 5, 6)])
    best = scores[0].argmax()
    assert (summary["mspd"], summary["lag"]) == (scores[0, best], best + 1)
    assert summary["mspd_sd"] == pytest.approx(scores[:, best].std(ddof=1))
    assert (summary["carriers"], summary["frames"]) == (10, 120)
    assert summary["peaks"][0]["frame"] == 80
    tested = mspd.score(POSITIONS, lags=[1, 2], seed=4, surrogates=summary["surrogates"])
    for name in ("p_heterogeneous", "p_organised", "chance_mspd"):
        assert summary[name] == tested[name].item()
    assert summary["verdict"] == tested.attrs["verdict"]
    assert summary["ratio"] == summary["mspd"] / summary["chance_mspd"]


def test_the_report_opens_with_the_verdict_and_names_no_peak_of_noise(path, capsys):
    main(["score", str(path)])
    first, *rest = capsys.readouterr().out.splitlines()
    assert first == "The tracks differ, and the difference is organised in time."
    assert "at frame 80" in rest[-1]
    np.save(path, POSITIONS[:70])
    main(["score", str(path)])
    first, *rest = capsys.readouterr().out.splitlines()
    assert first == "The tracks differ no more than by chance, so this MSPD is noise."
    assert rest[-1].endswith("none above chance")


def test_without_surrogates_the_score_is_the_same_and_there_is_no_verdict(path, capsys):
    plain, tested = (summary_of(path, surrogates=n) for n in (0, None))
    assert (plain["surrogates"], tested["surrogates"]) == (0, 199)
    assert plain.keys() == tested.keys()
    assert plain["mspd"] == tested["mspd"]
    assert plain["verdict"] is plain["p_organised"] is plain["chance_mspd"] is None
    assert len(plain["peaks"]) > len(tested["peaks"])
    main(["score", str(path), "--surrogates", "0"])
    assert capsys.readouterr().out.startswith("File ")


def test_the_printed_settings_give_the_same_score(path, capsys):
    main(["score", str(path)])
    automatic = capsys.readouterr().out
    assert "window 16 (auto), stride 8 (auto), lags 1,2,4 (auto)" in automatic
    assert "10/10" in automatic
    main(["score", str(path), "--window", "16", "--stride", "8", "--lags", "1,2,4"])
    assert capsys.readouterr().out == automatic.replace(" (auto)", "", 3)


def test_a_large_map_gets_fewer_seeds(path):
    assert summary_of(path)["seeds"] == 5
    assert summary_of(path, stride=1, lags=(1, 2, 3, 4, 5, 6), surrogates=0)["seeds"] == 2


def test_a_dominant_eta_is_a_warning_beside_clean_json(path, capsys):
    main(["score", str(path), "--json", "--eta", "100"])
    out, err = capsys.readouterr()
    assert err == f"mspd: warning: {json.loads(out)['warnings'][0]}\n"
    assert "dominates" in err


@pytest.mark.parametrize("dimensions", [2, 3])
def test_every_panel_of_the_plot_has_colour(path, dimensions):
    np.save(path, POSITIONS[..., :dimensions] % 80)
    picture = path.with_name("plot.png")
    assert main(["score", str(path), "--period", "80", "--plot", str(picture)]) == 0
    left, right = np.array_split(np.ptp(imread(picture)[..., :3], axis=2) > 0.2, 2, axis=1)
    assert all(panel.mean() > 0.005 for panel in (left, *np.array_split(right, 2)))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["absent.csv"], "absent.csv: No such file"),
        (["."], "not a zarr store"),
        (["walk.npy", "--window", "500"], "walk.npy: the recording is too short"),
        (["walk.npy", "--surrogates", "-1"], "surrogates: should be greater"),
        (["walk.npy", "--lattice"], "walk.npy: the values run from"),
        (["walk.npy", "--lattice", "--lags", "2"], "--lags applies to tracks or --field"),
        (["walk.npy", "--activity-filter"], "applies to --lattice, not to tracks"),
        (["walk.npy", "--field", "--period", "1"], "--period applies to tracks, not to --field"),
        (["walk.npy", "--pixel-size", "0"], "pixel_size: should be greater"),
        (["walk.npy", "--contributions", "walk.npy"], "the file that is being scored"),
        (["walk.npy", "--contributions", "walk.npy/who.csv"], "cannot write"),
        (["walk.npy", "--lattice", "--contributions", "who.csv"], "applies to tracks"),
        (["walk.npy", "--window", "many"], "window: should be a whole number, not 'many'"),
        (["walk.npy", "--lags", "1;2"], "lags: should be a whole number"),
        (["walk.npy", "--period", "60,wide"], "period: should be a finite number"),
        (["walk.npy", "--eta", "nan"], "'auto', not 'nan'"),
        (["walk.npy", "--plot", "walk.npy/plot.png"], "cannot write"),
        (["walk.npy", "--plot", "walk.npy"], "must end in .png"),
    ],
)
def test_a_fault_is_one_line(path, capsys, monkeypatch, arguments, message):
    monkeypatch.chdir(path.parent)
    assert main(["score", *arguments]) == 1
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert message in err


def test_a_closed_pipe_is_quiet_and_jax_is_not_loaded(path):
    code = (
        "import sys; from mspd.cli import main; assert 'numpy' not in sys.modules; "
        "status = main(); assert not {'jax', 'matplotlib'} & set(sys.modules); sys.exit(status)"
    )
    environment = {k: v for k, v in os.environ.items() if k not in ("MSPD_KERNEL", "JAX_PLATFORMS")}
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-c", code, "score", str(path)]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, env=environment)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


def test_events_name_their_tracks_and_the_json_holds_the_trace(path, capsys):
    summary, result = (
        summary_of(path),
        mspd.score(POSITIONS, surrogates=199),
    )
    (event,) = summary["events"]
    assert (event["kind"], sorted(event["tracks"])) == ("peak", [0, 2, 4, 6, 8])
    assert (event["first_frame"], event["last_frame"]) == pytest.approx((72, 88), abs=8)
    best, trace = result.sel(lag=summary["lag"]), summary["trace"]
    assert (trace["frame"], trace["delta_h"]) == (
        best.frame.data.tolist(),
        best.delta_h.data.tolist(),
    )
    assert [trace["band_low"], trace["band_high"]] == best.chance_band.data.tolist()
    assert (summary["organisation"], summary["version"]) == (best.organisation, mspd.__version__)
    main(["score", str(path)])
    assert f"tracks {', '.join(map(str, event['tracks']))}\n" in capsys.readouterr().out


def test_the_table_of_contributions_holds_the_librarys(path):
    flags = ["--surrogates", "0", "--contributions", str(path.with_name("who.csv"))]
    assert main(["score", str(path), *flags]) == 0
    rows = pd.read_csv(path.with_name("who.csv"), index_col=["lag", "window", "track"])
    np.testing.assert_allclose(rows.contribution.to_xarray(), mspd.score(POSITIONS).contribution)


def test_a_pixel_size_and_a_frame_interval_give_the_score_in_their_units(path, capsys):
    main(["score", str(path), "--json", "--pixel-size", "0.5", "--frame-interval", "4"])
    summary, expected = (
        json.loads(capsys.readouterr().out),
        mspd.score(POSITIONS / 8, surrogates=199),
    )
    assert (summary["pixel_size"], summary["frame_interval"]) == (0.5, 4)
    assert summary["chance_mspd"] == pytest.approx(expected.chance_mspd.item())
    found = mspd.score(POSITIONS, pixel_size=0.5, frame_interval=4)
    for name in ("mspd", "delta_h", "contribution", "organisation"):
        np.testing.assert_allclose(found[name], expected[name], atol=1e-9)


@pytest.mark.filterwarnings("error")
def test_a_name_that_no_font_can_draw_gives_one_plain_warning(path, capsys):
    named = path.rename(path.with_name("细胞\U0010fffd.npy"))
    assert main(["score", str(named), "--surrogates", "0", "--plot", str(path) + ".png"]) == 0
    (warning,) = capsys.readouterr().err.splitlines()
    assert warning.startswith("mspd: warning: no installed font has")


def test_another_font_is_used_for_what_the_default_one_lacks(path, capsys):
    named = path.rename(path.with_name("a ⏞.npy"))  # matplotlib's STIX fonts have this bracket
    assert main(["score", str(named), "--surrogates", "0", "--plot", str(path) + ".png"]) == 0
    assert not capsys.readouterr().err
