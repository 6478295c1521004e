"""Splits MATLAB source into statements, without running it."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from tccsettle.feeds.formats.sheets import Unreadable

# A quote that follows a value transposes it, and starts no string.
_WORDS = re.compile(r"""(?<![\w\])}.'])'(?:[^'\n]|'')*'|"[^"\n]*"|\.\.\..*|[%#].*""")
_MARKS = re.compile(r"\.\.\.\n|[\[\](){};,\n]")


class Statement(NamedTuple):
    row: int
    text: str  # without comments, and with its strings emptied
    outline: str  # as long as `text`, with spaces for continuations and for all that is inside brackets


def _bare(source: str) -> str:
    lines, depth = [], 0
    for line in source.split("\n"):
        depth += line.strip() in ("%{", "#{")
        lines.append("" if depth else line)
        depth -= depth > 0 and line.strip() in ("%}", "#}")
    return _WORDS.sub(lambda words: {".": "...", "%": "", "#": ""}.get(words[0][0], '""'), "\n".join(lines))


def statements(source: str) -> Iterator[Statement]:
    text = _bare(source) + "\n\n"
    row, start, shown, depth, outline = 1, 0, 0, 0, ""
    for mark in _MARKS.finditer(text):
        if mark[0] in "[({":
            if not depth:
                outline, shown = outline + text[shown : mark.end()], mark.end()
            depth += 1
        elif mark[0] in "])}":
            if not depth:
                raise Unreadable(f"{mark[0]!r} closes nothing; correct it", text.count("\n", 0, mark.start()) + 1)
            depth -= 1
            if not depth:
                outline, shown = outline + " " * (mark.start() - shown), mark.start()
        elif not depth and len(mark[0]) == 1:
            if (whole := text[start : mark.start()]).strip():
                yield Statement(row, whole, (outline + text[shown : mark.start()]).replace("...\n", "    "))
            row += text.count("\n", start, mark.end())
            start, shown, outline = mark.end(), mark.end(), ""
    if depth:
        raise Unreadable("a bracket here never closes, so the file is cut short; save it again", row)
