"""The records and sections of a PSS/E RAW file, and its version."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import NoReturn

from tccsettle.feeds.formats.sheets import Unreadable
from tccsettle.feeds.networks.branch import Record

_FIELD = re.compile(r"""\s*('(?:[^']|'')*'|"(?:[^"]|"")*"|[^\s,/'"]+)(?![^\s,/])\s*,?|\s*,""")
_VERSIONS = range(30, 37)
_SAVE_AGAIN = f"save the case again from PSS/E, as a version from {_VERSIONS[0]} to {_VERSIONS[-1]}"


@dataclass(frozen=True)
class Line:
    row: int
    written: list[str]  # its fields, with their quotes
    rest: str  # its comment, or all from a quote that does not balance

    @classmethod
    def split(cls, row: int, text: str) -> "Line":
        """Fields are separated by commas or spaces. A slash outside quotes starts a comment."""
        written, at = [], 0
        while match := _FIELD.match(text, at):
            written.append(match[1] or "")
            at = match.end()
        return cls(row, written, text[at:].strip())

    @property
    def broken(self) -> bool:
        return self.rest[:1] not in ("", "/")

    @property
    def ends_section(self) -> bool:
        return bool(self.written) and self.written[0].strip("'\"") == "0"

    def quoted(self, at: int) -> bool:
        return at < len(self.written) and self.written[at].startswith(("'", '"'))

    def numeric(self, at: int) -> bool:
        return at < len(self.written) and bool(re.fullmatch(r"[-+]?\.?[0-9][-+0-9.Ee]*", self.written[at]))

    @property
    def like_branch(self) -> bool:
        """Two buses and then a circuit id or a name, as only a line or a switching device has."""
        return (self.quoted(2) or self.quoted(6)) and self.numeric(0) and self.numeric(1)

    @property
    def like_transformer(self) -> bool:
        return self.quoted(3) and all(map(self.numeric, range(3)))

    def record(self) -> Record:
        if self.broken:
            raise Unreadable(
                f"the quotes do not balance at {self.rest[:40]!r}; close the quote, or double one inside a name",
                self.row,
            )
        fields = [text[1:-1].replace(text[0] * 2, text[0]) if text[:1] in ("'", '"') else text for text in self.written]
        return Record(self.row, fields)


def _version(heading: Line) -> int:
    """Older files give it only in a comment."""
    comment = re.search(r"PSS\S{0,4}E[- ]([0-9]+)", heading.rest, re.IGNORECASE)
    written = heading.record().text(2, comment[1] if comment else "")
    if not (known := re.fullmatch(r"([0-9]{2})(\.[0-9]*)?", written)) or int(known[1]) not in _VERSIONS:
        fault = f"version {written[:40]!r} cannot be read" if written else "it does not say which version it is"
        raise Unreadable(f"{fault}; {_SAVE_AGAIN}", heading.row)
    return int(known[1])


class Raw:
    """Hands out a file's lines, section by section."""

    def __init__(self, source: str) -> None:
        texts = enumerate(source.split("\n"), 1)
        lines = (Line.split(row, text) for row, text in texts if not text.lstrip().startswith("@!"))
        heading = list(islice(lines, 3))
        if len(heading) < 3:
            raise Unreadable("it is too short to be a RAW file")
        self.heading, self.version = heading[0].record(), _version(heading[0])
        self.defaulted: list[int] = []  # the rows that leave out all that they may
        self.lines = [line for line in lines if line.written or line.broken]
        self._lines = self.lines[::-1]

    def misplaced(self, line: Line, what: str) -> NoReturn:
        raise Unreadable(f"this is not laid out as {what} of version {self.version}; {_SAVE_AGAIN}", line.row)

    def whole(self, line: Line, least: int, last: int, name: str) -> Record:
        """A record may stop after its `least` fields. One that goes on must reach `last`, the last that is read."""
        record, count = line.record(), len(line.written)
        if least < count <= last:
            raise Unreadable(
                f"this record is cut short: it has {count} fields, and {name} is field {last + 1}; "
                f"complete it, or {_SAVE_AGAIN}",
                line.row,
            )
        if count <= last:
            self.defaulted.append(line.row)
        return record

    def take(self) -> Line:
        if not self._lines:
            raise Unreadable("it ends before its transformer data does; the file is cut short")
        return self._lines.pop()

    def section(self, *, optional: bool = False) -> Iterator[Line]:
        while not (optional and not self._lines) and not (line := self.take()).ends_section:
            if line.written in (["Q"], ["q"]):
                self._lines = [line]
                return
            yield line

    def skip(self, what: str, *, optional: bool = False) -> list[Line]:
        """Pass a section that no flow needs. Branches in it would mean that the sections are another version's."""
        lines = list(self.section(optional=optional))
        for line in lines:
            if line.like_branch or line.like_transformer:
                self.misplaced(line, what)
        return lines

    def skip_system_data(self) -> None:
        if self._lines and (self._lines[-1].ends_section or not self._lines[-1].numeric(0)):
            if self.version < 34:
                self.misplaced(self._lines[-1], "a bus")
            self.skip("the system-wide data")

    def sections_before_branches(self) -> int:
        """Loads, fixed shunts from 31, and generators. Most files of 36 add droop controls and rating sets."""
        if self.version < 36:
            return 2 if self.version == 30 else 3
        passed = 0
        for line in reversed(self._lines):
            if line.ends_section:
                if re.search(r"END OF (NON-TRANSFORMER )?BRANCH", line.rest, re.IGNORECASE):
                    return passed
                passed += 1
            elif line.like_branch or line.like_transformer:
                return 3 if passed < (6 if line.like_transformer else 5) else 5
        return 5
