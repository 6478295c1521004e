"""What an OpenDocument spreadsheet's styles say: how a cell shows its value, and which sheets are hidden."""

from collections.abc import Iterable
from xml.etree.ElementTree import Element

from tccsettle.feeds.formats.workbooks.number_formats import shown_by

OFFICE, TABLE, TEXT, _STYLE, _NUMBER = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}"
    for name in ("office", "table", "text", "style", "datastyle")
)
_CODES = {"percentage-style": "%", "year": "y", "month": "m", "day": "d", "hours": "h", "minutes": "h", "seconds": "s"}


class Styles:
    def __init__(self) -> None:
        self.hidden: set[str] = set()
        self._formats: dict[str, Element] = {}
        self._cells: dict[str | None, Element] = {}
        self._shows: dict[str | None, str] = {}

    def learn(self, styles: Iterable[Element]) -> None:
        for style in styles:
            name = style.get(f"{_STYLE}name", "")
            if style.tag.startswith(_NUMBER):
                self._formats[name] = style
            elif style.get(f"{_STYLE}family") == "table-cell":
                self._cells[name] = style
            elif any(part.get(f"{TABLE}display") == "false" for part in style):
                self.hidden.add(name)

    def shows(self, name: str | None) -> str:
        if name not in self._shows:
            style = self._cells.get(name, Element(""))
            self._shows[name] = "number"  # until known, should its parents form a circle
            if form := style.get(f"{_STYLE}data-style-name"):
                self._shows[name] = shown_by(self._code(form))
            else:
                self._shows[name] = self.shows(style.get(f"{_STYLE}parent-style-name"))
        return self._shows[name]

    def _code(self, name: str) -> str:
        """As much of Excel's code for a format as matters. One with several sections points to its first."""
        form = self._formats.get(name, Element(""))
        if (first := form.find(f"{_STYLE}map")) is not None:
            form = self._formats.get(first.get(f"{_STYLE}apply-style-name", ""), form)
        return "".join(_CODES.get(part.tag.removeprefix(_NUMBER), "") for part in form.iter())
