"""The tables of performance.md."""

from mspd.analyses.common.text import number
from tables.cells import Lines, rows, table

FLOW, MILLION = "flow_lenia 128x128: ", "score 1M rows, 100 long tracks"
BENCHMARKS = [
    # A line's title; the row of benchmarks.csv with our cost; what that is set against; the ratio.
    (
        "Flow-Lenia step, 128²",
        f"{FLOW}step beside CAX",
        "CAX ÷ ours",
        f"{FLOW}CAX with dd=1 / ours",
    ),
    ("The same within walls", "", "÷ a free step", f"{FLOW}walled step / free step"),
    (
        "Particle Life++ step, 600",
        "particle_life/step beside CAX",
        "CAX ÷ ours",
        "particle_life/step, CAX / ours",
    ),
    ("Life step, 64²", "life 64x64: step, recorded", "CAX ÷ ours", "life 64x64: CAX / ours"),
    (
        "Life's sweep, scoring",
        "life sweep, scoring",
        "÷ simulating",
        "life sweep, scoring / simulating",
    ),
    (
        "Sliced distance of 64 laws",
        "sliced distance of 64 laws",
        "POT ÷ ours",
        "sliced distance, speed-up over POT in one call",
    ),
    (
        "A window and lag in `jax_score`",
        "jax_score cell",
        "÷ the CPU kernel",
        "jax_score cell against the CPU kernel",
    ),
    (
        "A Flow-Lenia generation at 128², on two cores",
        "threads: a generation at 128x128 on two cores",
        "one core ÷ two",
        "threads: one core / two cores",
    ),
    (
        "DINOv2-small at 224 px",
        "embedding at 224 px, JAX",
        "÷ PyTorch",
        "embedding at 224 px, JAX over PyTorch",
    ),
    (
        "`mspd score --surrogates 0`, a million rows",
        MILLION,
        "÷ `pandas.read_csv`",
        f"{MILLION}, against read_csv",
    ),
    ("Ten million rows", "", "÷ a million", "score 10M rows against 1M"),
    (
        "199 surrogates, 100 tracks of 1,000 frames",
        "score 100 tracks of 1,000 frames, 199 surrogates",
        "÷ none",
        "score with 199 surrogates against none",
    ),
]


@table
def benchmarks() -> Lines:
    yield "Path", "Ours", "Against", "Ratio", "Target"
    found = {row["path"]: row for row in rows("benchmarks")}
    for title, cost, against, name in BENCHMARKS:
        ratio, unit = found[name], "%" if found[name]["unit"] == "%" else "×"
        ours = f"{number(found[cost]['value'])} {found[cost]['unit']}" if cost else ""
        target = f"{ratio['bound']} {ratio['target']:g}{unit}" if "target" in ratio else ""
        missed = ": **missed**" if str(ratio.get("met")) == "False" else ""
        yield title, ours, against, number(ratio["value"]) + unit, target + missed


PARTICLES = "a step of a Particle Life++ world of 600, in 56 lanes, "
ON_A_GPU = {
    "Default C1 table": "the default preset's C1 table",
    "The paper's searches and replays, forecast": "the paper's searches and replays by mspd plan",
    "`particle_life` example, many rules": "the particle_life example, many rules on two seeds",
    "One rule, many seeds": "the particle_life example, one rule on many seeds",
    "Step of 32 Flow-Lenia worlds": "a step of 32 Flow-Lenia worlds at 128², with tracers",
    "÷ its FFTs": "that step against its FFTs",
    "CAX ÷ ours": "CAX's step of as many worlds against ours",
    "Particle Life++ step, per world": f"{PARTICLES}random rules",
    "Life's sweep": "Life's sweep",
    "GPU busy, default Flow-Lenia": "the default preset's searches of flow_lenia, GPU busy",
    "Default Particle Life++": "the default preset's searches of particle_life, GPU busy",
    "The paper's Particle Life++": "the paper preset's searches of particle_life, GPU busy",
}
"""A line's title, and its row of gpu_benchmarks.csv."""


@table
def gpu() -> Lines:
    yield "Path", "H200 (target)"
    found = {row["path"]: row for row in rows("gpu_benchmarks")}
    for title, name in ON_A_GPU.items():
        row = found[name]
        missed = ", **missed**" if str(row.get("met")) == "False" else ""
        target = f" ({row['target']:g}{missed})" if "target" in row else ""
        unit = row["unit"] if row["unit"] in ("%", "×") else f" {row['unit']}"
        yield title, number(row["value"]) + unit + target
