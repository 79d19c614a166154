# Where things are: the inputs of rules, and what targets gather.


def stores(names):
    return [f"{RESULTS}/stores/{name}.zarr" for name in names]


def checkpoint_of(substrate, group):
    return stores([f"{asking(plan.searcher, substrate)}/group{group}/checkpoint"])[0]


def rival_checkpoints(wildcards):
    rivals = asking(extension.rivals, wildcards.substrate)
    return [checkpoint_of(rival, wildcards.group) for rival in rivals.values()]


def per_group(substrate, name):
    groups = range(plan.block(substrate).groups)
    return expand(f"{GROUP}/{name}.zarr", substrate=substrate, group=groups)


def search_shards(substrate, group):
    shards = range(len(plan.block(substrate).search.shards))
    return expand(f"{GROUP}/search{{shard}}.zarr", substrate=substrate, group=group, shard=shards)


def features(substrate, claim, prefix=None):
    """What a claim's distance reads: embeddings, or the frames themselves."""
    kind = "embeddings" if plan.embedded(substrate, claim) else "futures"
    return per_group(substrate, f"{prefix or claim}_{kind}")


def shared_features(wildcards):
    """C2's futures, where they are the winner's free arm in C5."""
    shared = plan.at_branches(wildcards.substrate, "c5")
    return features(wildcards.substrate, "c2") if shared else []


def film_stores(wildcards):
    names = {"c1": ["replay"], "c2": ["c2_branch", "delta_h"], "c5": ["c5_branch"]}
    return stores(f"{wildcards.substrate}/group0/{name}" for name in names[wildcards.claim])


def audit_embeddings(wildcards):
    shards = range(len(plan.block(wildcards.substrate).audit.shards))
    pattern = f"{SUBSTRATE}/audit{{shard}}_embeddings.zarr"
    return expand(pattern, substrate=wildcards.substrate, shard=shards)


def figure_stores(wildcards):
    substrate, reads = wildcards.substrate, FIGURES[wildcards.figure].reads
    if reads == "search":
        return search_shards(substrate, range(plan.block(substrate).groups))
    return expand(f"{SUBSTRATE}/{reads}.zarr", substrate=substrate)


def figures(claim=None):
    names = plan.figures(claim)
    if plan.study.n0 and claim in (None, "n0"):
        names += [f"n0_{name}" for name in N0_FIGURES]
    return expand(f"{RESULTS}/figures/{{name}}.png", name=names)


def claims():
    """The claims that the config tests."""
    return ["n0"] * bool(plan.study.n0) + [claim for claim in CLAIMS if plan.tested(claim)]


def tables():
    names = claims() + ["tracks"] * bool(plan.study.tracks)
    return expand(f"{RESULTS}/{{name}}_table.tex", name=names)


def gathered():
    """Each named target, with what it makes."""
    films = [f"{RESULTS}/films/{c}-{name}.gif" for c in CLAIMS for name in plan.tested(c)]
    swept = [name for name, block in plan.experiments.items() if block.world.binary_parameters]
    listings = [f"{RESULTS}/winners_table.tex"] * bool(plan.experiments)
    listings += [f"{RESULTS}/atlas/{name}_table.tex" for name in swept]
    return {
        **{claim: [f"{RESULTS}/{claim}_table.tex", *figures(claim)] for claim in claims()},
        f"{RESULTS}/figures": figures(),
        f"{RESULTS}/figures/": figures(),
        "films": films,
        "showcase": tables() + figures() + films + listings,
        "extensions": expand(f"{RESULTS}/extensions/{{n}}_table.tex", n=extension.configured()),
    }
