"""A web page of one table or film, which the report can show."""

import base64
import html

MOST_BYTES = 1_550_000
"""The largest page that the report can show. It gives the browser a page as a base64 address, and
Chromium opens none that is longer than 2 MiB."""

_STYLE = """
body { font: 14px/1.45 system-ui, sans-serif; margin: 16px; color: #111; background: #fff }
table { border-collapse: collapse; border-block: 2px solid; font-variant-numeric: tabular-nums }
table { font-size: clamp(11px, 1.4vw, 14px) }
thead { border-bottom: 1px solid }
tbody tr:nth-child(even) { background: #f4f4f4 }
th, td { padding: 3px 0.5em; text-align: left; vertical-align: top }
th { vertical-align: bottom }
th.c { border-bottom: 1px solid }
.first { border-left: 1px solid #999 }
.r { text-align: right }
.c { text-align: center }
video { display: block; max-width: 100%; max-height: calc(100vh - 32px) }
p { max-width: 60em; color: #444 }
"""


def page(title: str, content: str, caption: str) -> str:
    """`content` is HTML; the others are text."""
    return (
        f'<!doctype html>\n<html lang="en"><meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{html.escape(title)}</title>\n<style>{_STYLE}</style>\n{content}\n"
        f"<p>{html.escape(caption)}</p></html>\n"
    )


def data_address(media_type: str, content: bytes) -> str:
    """An address that holds a film or a picture itself, so that a page needs no other file."""
    return f"data:{media_type};base64,{base64.b64encode(content).decode()}"


def room_in_report(page_without_films: str) -> int:
    """How many bytes of films can be added to a page as data addresses, within `MOST_BYTES`."""
    return (MOST_BYTES - len(page_without_films.encode())) * 3 // 4
