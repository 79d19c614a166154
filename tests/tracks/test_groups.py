"""Several recordings in one table."""

import numpy as np
import pandas as pd
import pytest

import mspd
from mspd.tracks.read import load_groups
from tests.tracks.recording import FLAT, FRAME, PLAIN, TRACK, X, Y, csv

ONE = pd.DataFrame(PLAIN)
WELLS = pd.concat(
    ONE.assign(well=well, day=day, size=X, x=X + day) for well in ("w10", "w2") for day in (1, 2)
)


@pytest.mark.parametrize("write", ["to_csv", "to_parquet"])
def test_each_value_is_a_recording_in_natural_order(tmp_path, write):
    getattr(WELLS.sample(frac=1, random_state=0), write)(tmp_path / "a", index=False)
    groups = load_groups(tmp_path / "a", by=["well", "Day"])
    assert list(groups) == ["w2/1", "w2/2", "w10/1", "w10/2"]
    expected = FLAT.swapaxes(0, 1).reshape(-1, 2) + np.array([2, 0])
    np.testing.assert_allclose(groups["w10/2"].positions, expected)


def test_no_value_is_too_odd_to_name_a_recording(tmp_path):
    (tmp_path / "a").write_text(
        csv(pd.concat(ONE.assign(drug=d) for d in ("none", "", "-1", "NA")))
    )
    assert list(load_groups(tmp_path / "a", "drug")) == ["(empty)", "-1", "NA", "none"]


def test_a_column_may_be_named_twice(tmp_path):
    (tmp_path / "a").write_text("well,track,frame,x,y\na,1,0,1,1\nb,1,0,2,2\n")
    assert list(load_groups(tmp_path / "a", ["well", "well"])) == ["a/a", "b/b"]


def test_each_recording_has_its_own_clock(tmp_path):
    parts = [ONE.assign(fps=rate, frame=FRAME / rate) for rate in (25, 30)]
    (tmp_path / "a").write_text(csv(pd.concat(parts).rename(columns={"frame": "t"})))
    assert [each.frame.max() for each in load_groups(tmp_path / "a", "fps").values()] == [39, 39]


def test_the_columns_that_tell_recordings_apart_are_named(read):
    with pytest.raises(mspd.MspdError, match="--by well,day"):
        read(csv(WELLS))
    with pytest.raises(mspd.MspdError, match=r"'well' tells .*\('w10', 'w2'\)"):
        read(csv(WELLS[WELLS.day == 1]))


def test_a_few_repeated_rows_are_not_blamed_on_a_column(read):
    with pytest.raises(mspd.MspdError, match="dividing track"):
        read(csv(pd.concat([ONE.assign(phase="a"), ONE[:2].assign(phase="b")])))


def test_cellprofiler_s_movies_are_not_joined(read, tmp_path):
    columns = {"ImageNumber": FRAME, "Metadata_Site": FRAME // 20, "TrackObjects_Label_50": TRACK}
    with pytest.raises(mspd.MspdError, match="--by Metadata_Site"):
        read(csv(columns | {"Location_Center_X": X, "Location_Center_Y": Y}))
    assert list(load_groups(tmp_path / "tracks.csv", "Metadata_Site")) == ["0", "1"]


def test_a_fault_names_its_recording_or_the_missing_column(tmp_path):
    (tmp_path / "a").write_text(csv(WELLS))
    with pytest.raises(mspd.MspdError, match=r"recording 'w2': rows .* --by well,day"):
        load_groups(tmp_path / "a", "well")
    with pytest.raises(mspd.MspdError, match="--by names 'dose', but the columns are 'frame'"):
        load_groups(tmp_path / "a", "dose")
