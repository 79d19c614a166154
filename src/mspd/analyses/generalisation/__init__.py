"""Our extension: is C1 more than a lucky pick?"""

from mspd.settings import Names, Settings


class Generalisation(Settings):
    """Repeats C1 on fresh seeds, against a random search, and with contexts redrawn or fixed."""

    substrates: Names
    """Experiments that are searched by an evolution strategy."""
