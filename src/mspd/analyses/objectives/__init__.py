"""Our extension: does a search for MSPD find what searches for other objectives find?"""

from mspd.settings import Count, Name, Names, Number, Settings


class Objectives(Settings):
    """Searches of equal budget for several objectives, each winner scored under all of them."""

    substrate: Name | Names
    """The experiment whose search is repeated, or a list of them."""
    groups: Count
    """Searches for each objective."""
    contexts: Count
    """Fresh contexts that a winner is scored on."""
    searches: dict[Name, dict[str, Number] | None]
    """Values of `search.objective` by name; null leaves one out."""
