"""Our extension: does higher MSPD go with stronger frustration, among rules of equal speed?

C5 compares winners with random rules, which often stand still. This asks the same question of many
living rules, which discovery's searches supply.
"""

from mspd.settings import Count, Names, Settings


class Frustration(Settings):
    """C5's excess divergence in the rules of discovery's maps, against their scores and speeds."""

    substrates: Names
    """Each is explored as `discover` says, and constrained as its own `c5` section says."""
    contexts: Count = 3
    """Fresh contexts in which each rule is scored, and in which it is constrained."""
