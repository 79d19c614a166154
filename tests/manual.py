"""The fenced examples of the README and the docs."""

import re

from tests.presets import REPOSITORY

PAGES = [REPOSITORY / "README.md", *sorted(REPOSITORY.glob("docs/*.md"))]


def blocks(language):
    pattern = rf"^```{language}\n(.*?)^```"
    return [b for page in PAGES for b in re.findall(pattern, page.read_text("utf-8"), re.M | re.S)]


def files():
    """The examples whose first line is a comment with a file's name."""
    named = (re.match(r"# (\w+\.(?:py|yaml))\n(.*)", b, re.S) for b in blocks("(?:python|yaml)"))
    return {found[1]: found[2] for found in named if found}


def write_files(folder):
    for name, text in files().items():
        (folder / name).write_text(text, "utf-8")
