"""Users' names in a figure, whatever script they are written in."""

from collections.abc import Iterable

from matplotlib import font_manager


class Lettering:
    """The fonts that some texts need, and what to write for a character that no font has.

    Attributes:
        families: The value of `font.family` that draws as much as possible.
        missing: The characters that no installed font has.
    """

    def __init__(self, texts: Iterable[str]) -> None:
        self.families = ["sans-serif"]
        default = font_manager.findfont(font_manager.FontProperties(family=self.families))
        self.missing = _not_in(default, set("".join(texts)) - {"\n"})
        for font in sorted(font_manager.fontManager.ttflist, key=lambda font: font.name):
            if not self.missing:
                break
            # The "Last Resort" fonts claim every character, and draw a box for each.
            if "lastresort" in font.name.lower().replace(" ", "") or font.weight != 400:
                continue
            if (rest := _not_in(font.fname, self.missing)) != self.missing:
                self.families.append(font.name)
                self.missing = rest

    def __call__(self, text: str) -> str:
        """The text, with each missing character written as its code point."""
        return "".join(f"‹{ord(each):04X}›" if each in self.missing else each for each in text)

    @property
    def warnings(self) -> list[str]:
        """One line if any character is missing."""
        if not self.missing:
            return []
        return [
            f"no installed font has {''.join(sorted(self.missing))[:20]!r}, so the figure shows "
            "code points; install one that does, such as Noto Sans CJK, and delete the font list "
            "in matplotlib's cache"
        ]


def _not_in(path: str, characters: set[str]) -> set[str]:
    """The characters that a font file lacks: all of them, if it cannot be read."""
    try:
        font = font_manager.get_font(path)
    except (OSError, RuntimeError):
        return characters
    return {each for each in characters if not font.get_char_index(ord(each))}
