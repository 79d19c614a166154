"""Plain text for a table's cells, and its LaTeX. Text from a config or a file name stays text."""

import math
import re
import unicodedata

_RAISED = dict(zip("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-", strict=True))
_MATH = {"Δ": r"\Delta", "η": r"\eta", "ρ": r"\rho", "×": r"\times", "−": "-", "∗": r"^\ast"}
_TEX = {
    **{character: f"\\{character}" for character in "#$%&_{}"},
    **{character: f"{{{character}}}" for character in "[]*`"},  # no options, no ligatures
    **{character: rf"\ensuremath{{{symbol}}}" for character, symbol in _MATH.items()},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "–": r"\textendash{}",
    "†": r"\ensuremath{^\dagger}",
}
# Accents that pdflatex sets on a Latin letter with no package.
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True))
MISSING = "–"


def escape(text: str) -> str:
    """Return LaTeX that prints `text`. A character that pdflatex lacks appears as [U+XXXX]."""
    characters = map(_character, unicodedata.normalize("NFC", " ".join(text.split())))
    escaped = re.sub(r"([-'])(?=\1)", r"\1{}", "".join(characters))
    return re.sub(
        f"[{''.join(_RAISED)}]+",
        lambda run: rf"\ensuremath{{^{{{''.join(_RAISED[c] for c in run[0])}}}}}",
        escaped,
    )


def _character(character: str) -> str:
    if " " <= character <= "~" or character in _TEX or character in _RAISED:
        return _TEX.get(character, character)
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{letter}}}"
    return f"{{[}}U+{ord(character):04X}{{]}}"


def number(value: float | None) -> str:
    """Format a number to three significant digits. None and NaN give a dash."""
    if value is None or math.isnan(value):
        return MISSING
    if value == 0 or 1e-3 <= abs(value) < 999.5:
        return f"{value + 0:.3g}".replace("-", "−")
    if 999.5 <= abs(value) < 99950:
        return f"{float(f'{value:.3g}'):.0f}".replace("-", "−")
    mantissa, exponent = f"{value:.2e}".split("e")
    raised = str(int(exponent)).translate({ord(v): k for k, v in _RAISED.items()})
    return f"{mantissa.replace('-', '−')}×10{raised}"


def with_interval(value: float | None, low: float | None, high: float | None) -> str:
    """`value [low, high]`, or the value alone if the interval is a point."""
    middle, ends = number(value), (number(low), number(high))
    return middle if ends == (middle, middle) else f"{middle} [{', '.join(ends)}]"


TIES_NOTE = "Units that tie at 0 count for neither side, and a sign test leaves out such ties."


def wins(positive: float, units: float, ties: float = 0) -> str:
    """How many units are positive, as in `17/32 (15 ties)`."""
    noun = "ties" if ties > 1 else "tie"
    tied = f" ({ties:.0f} {noun})" if ties else ""
    return f"{positive:.0f}/{units:.0f}{tied}"
