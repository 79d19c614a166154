"""The manual's tables, made from the small result files in docs/data.

In a page, a table stands between `<!-- NAME -->` and `<!-- end -->`. NAME is a function in one of
the modules here, which is marked `@table` and yields the header's cells and then each line's.
"""

import importlib
import pkgutil
import re

from tables.cells import TABLES

for _module in pkgutil.iter_modules(__path__):
    importlib.import_module(f"{__name__}.{_module.name}")


def filled(text: str) -> str:
    """A page with each of its tables made afresh."""

    def markdown(match: re.Match[str]) -> str:
        head, *body = (f"| {' | '.join(map(str, line))} |" for line in TABLES[match[1]]())
        rule = "|" + "---|" * (head.count(" | ") + 1)
        return "\n".join([f"<!-- {match[1]} -->", head, rule, *body, "<!-- end -->"])

    return re.sub(r"<!-- (\w+) -->\n.*?<!-- end -->", markdown, text, flags=re.S)
