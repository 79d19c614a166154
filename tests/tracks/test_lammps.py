"""LAMMPS dumps give the true steps, whichever coordinates and box they are written in."""

import numpy as np
import pytest

import mspd
from tests.tracks.recording import CARRIERS, FRAMES, SOLID, grid, notes

ORIGIN = np.array([-3.0, 1.0, 2.0])
BOXES = {
    "upright": (np.diag([12.0, 9, 10]), "pp pp pp\n-3 9\n1 10\n2 12"),
    "tilted": (
        np.array([[12.0, 0, 0], [2, 9, 0], [-1, -3, 10]]),
        "xy xz yz pp pp pp\n-4 11 2\n-2 10 -1\n2 12 -3",
    ),
    "general": (
        np.array([[12.0, 1, 0], [2, 9, 1], [-1, -3, 10]]),
        "abc origin pp pp pp\n12 1 0 -3\n2 9 1 1\n-1 -3 10 2",
    ),
}


def dump(columns, box="upright", steps=None, before=""):
    edges, bounds = BOXES[box]
    scaled = (SOLID - ORIGIN) @ np.linalg.inv(edges)
    kinds = {"@u": SOLID, "@su": scaled, "@s": scaled % 1, "i@": scaled // 1, "v@": -SOLID}
    kinds["@"] = ORIGIN + (scaled % 1) @ edges
    values = {
        name.replace("@", axis): each[..., k]
        for name, each in kinds.items()
        for k, axis in enumerate("xyz")
    }
    values["id"] = np.tile(np.arange(CARRIERS) + 1, (FRAMES, 1))
    values["element"] = np.full((FRAMES, CARRIERS), "Ar")
    text = ""
    for t, step in steps or enumerate(range(5000, 5000 + 50 * FRAMES, 50)):
        text += f"{before}ITEM: TIMESTEP\n{step}\nITEM: NUMBER OF ATOMS\n{CARRIERS}\n"
        text += f"ITEM: BOX BOUNDS {bounds}\nITEM: ATOMS {columns}\n"
        for i in np.random.default_rng(t).permutation(CARRIERS):
            text += " ".join(str(values[name][t, i]) for name in columns.split()) + " \n"
    return text


def assert_true_steps(table, positions=SOLID):
    np.testing.assert_allclose(np.diff(grid(table), axis=0), np.diff(positions, axis=0), atol=1e-9)


@pytest.mark.parametrize("box", BOXES)
@pytest.mark.parametrize(
    "columns",
    [
        "id x y z",
        "element xs ys zs id vx",
        "id x y z xu yu zu",
        "id xsu ysu zsu",
        "id x y z ix iy iz",
        "id xs ys zs ix iy iz",
    ],
)
def test_any_coordinates_in_any_box(read, columns, box):
    assert_true_steps(read(dump(columns, box)))


def test_two_dimensions_and_optional_items(read):
    assert_true_steps(
        read(dump("id xs ys", before="ITEM: UNITS\nlj\nITEM: TIME\n0.5\n")), SOLID[..., :2]
    )


def test_a_wall_is_not_crossed(read):
    steps = np.diff(grid(read(dump("id x y z").replace("pp pp pp", "pp fs pp"))), axis=0)
    assert abs(steps[..., 1]).max() > 6 > abs(steps[..., 0]).max()


@pytest.mark.parametrize("box", ["upright", "tilted"])
def test_a_box_without_boundary_flags_is_periodic(read, box):
    table = read(dump("id x y z", box).replace(" pp pp pp", ""))
    assert_true_steps(table)
    assert "no boundary flags" in notes(table)


def test_runs_that_repeat_a_step_or_stop_between_two(read):
    steps = [(t, 50 * t) for t in (*range(20), *range(19, 39))] + [(39, 1920)]
    table = read(dump("id x y z", steps=steps))
    assert_true_steps(table, SOLID[:-1])
    assert "1 repeated snapshot left out" in notes(table)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (dump("x y z"), "needs an id column"),
        (dump("id vx vy"), "x, xs, xu or xsu, but has 'id', 'vx', 'vy'"),
        (dump("id x y z").rsplit("\n", 3)[0], "ends 2 lines early"),
        (dump("id x y z").replace("\n3 ", "\n3 ? ", 1), "under line 9: .* 4 columns but 5"),
        (dump("id x y z", steps=[(0, 50), (1, 0)]), "line 30: the timestep goes back"),
        (dump("id x y z") + "ITEM: TIMESTEP\n9000\n", "ends before the atoms of timestep 9000"),
    ],
    ids=["no id", "no position", "cut short", "text", "reset", "no atoms"],
)
def test_a_broken_dump(read, content, message):
    with pytest.raises(mspd.MspdError, match=message):
        read(content)


@pytest.mark.parametrize(
    "columns", ["id xu yu z", "id xs y zsu", "id x y z ix iy", "id x yu zs ix iz", "id x y z xu yu"]
)
def test_each_axis_has_its_own_kind_of_column(read, columns):
    assert_true_steps(read(dump(columns)))


def test_kinds_that_a_tilt_mixes_are_refused(read):
    with pytest.raises(mspd.MspdError, match="different kinds"):
        read(dump("id xu y z", "tilted"))


@pytest.mark.parametrize("columns", ["x y z", "x y z ix iy iz", "xs ys zs ix iy iz", "xu yu zu"])
@pytest.mark.parametrize("shear", [0, 0.7])
def test_a_box_that_breathes_and_flips_moves_no_atom(read, columns, shear):
    """The atoms take known steps, far from their first image. LAMMPS flips a tilt above L/2."""
    random = np.random.default_rng(0)
    wrapped, images = random.uniform(0, 9, (CARRIERS, 3)), random.integers(-9, 9, (CARRIERS, 3))
    steps, tilt, text = 0.5 * random.normal(size=(FRAMES, CARRIERS, 3)), 0.0, ""
    for t, side in enumerate(random.uniform(9.8, 10.2, FRAMES)):
        tilt += shear
        if tilt > side / 2:
            tilt -= side
            images[:, 0] += images[:, 1]
        edges = np.array([[side, 0, 0], [tilt, side, 0], [0, 0, side]])
        crossed, scaled = np.divmod((wrapped + steps[t]) @ np.linalg.inv(edges), 1)
        wrapped, images = scaled @ edges, images + crossed.astype(int)
        values = {"x": wrapped, "xs": scaled, "xu": wrapped + images @ edges}[columns.split()[0]]
        text += f"ITEM: TIMESTEP\n{t}\nITEM: NUMBER OF ATOMS\n{CARRIERS}\n"
        text += f"ITEM: BOX BOUNDS xy xz yz pp pp pp\n{min(0, tilt)} {side + max(0, tilt)} {tilt}\n"
        text += f"0 {side} 0\n0 {side} 0\nITEM: ATOMS id {columns}\n"
        for i in range(CARRIERS):
            text += " ".join(map(str, [i, *values[i], *(images[i] if "ix" in columns else ())]))
            text += "\n"
    np.testing.assert_allclose(np.diff(grid(read(text)), axis=0), steps[1:], atol=1e-9)


def test_stated_times_overrule_timesteps(read):
    def timed(times, steps):
        parts = (dump("id x y z", steps=[(t, step)]) for t, step in enumerate(steps))
        return "".join(
            f"ITEM: TIME\n{time}\n{part}" for time, part in zip(times, parts, strict=True)
        )

    even = np.arange(FRAMES)
    jitter = np.random.default_rng(0).uniform(0, 0.02, FRAMES)
    assert_true_steps(read(timed(0.5 * even + jitter, even**2)))
    for times in (1.02**even, np.append(even[:30], 30 + 10 * even[:10])):
        with pytest.raises(mspd.MspdError, match="uneven"):
            read(timed(times, 100 * even))
