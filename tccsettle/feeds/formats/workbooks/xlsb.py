"""Excel's binary workbooks: .xlsb. Each part is a stream of records, numbered as in Microsoft's [MS-XLSB]."""

from collections.abc import Callable, Iterator
from functools import cached_property
from struct import pack, unpack, unpack_from

from tccsettle.feeds.formats.workbooks.layout import ERRORS, FROM_1904, Cell, Layout, tabled
from tccsettle.feeds.formats.workbooks.number_formats import shown_by_style
from tccsettle.feeds.formats.workbooks.package import Package

_ROW, _BLANK, _PACKED, _ERROR, _BOOLEAN, _REAL, _TEXT, _SHARED = range(8)
_FORMULAS = {8: _TEXT, 9: _REAL, 10: _BOOLEAN, 11: _ERROR}  # each begins as the cell of its result does
_SHORT = {kind + 11: kind for kind in range(_BLANK, _SHARED + 1)}  # with no column: it follows the cell before
_SHARED_TEXT, _FORMAT, _STYLE, _RICH_TEXT = 19, 44, 47, 62
_PROPERTIES, _SHEET, _MERGED, _CELL_STYLES = 153, 156, 176, 617


class Xlsb:
    def __init__(self, package: Package) -> None:
        self._package, self._behind = package, 0
        self._sheets: dict[str, tuple[str, bool]] = {}
        parts = package.links("xl/_rels/workbook.bin.rels")
        for kind, body in _records(package.read("xl/workbook.bin")):
            if kind == _PROPERTIES:
                self._behind = FROM_1904 * (body[0] & 1)
            elif kind == _SHEET and _whole(body, 8) != 0xFFFFFFFF:  # a module of macros has no part
                self._sheets[_text(body, 12 + 2 * _whole(body, 8))] = parts[_text(body, 8)], _whole(body) > 0
        self.names = list(self._sheets)

    def layouts(self, wanted: Callable[[str], bool]) -> Iterator[Layout]:
        for name in filter(wanted, self.names):
            part, hidden = self._sheets[name]
            cells: list[Cell] = []
            merged, row, column, row_hidden = [], 0, -1, False
            for kind, body in _records(self._package.read(part)):
                if kind == _ROW:
                    row, column, row_hidden = _whole(body), -1, bool(body[11] & 0x10)
                elif kind == _MERGED:
                    merged.append((_whole(body), _whole(body, 4), _whole(body, 8)))
                elif kind < _SHARED_TEXT or kind == _RICH_TEXT:
                    column, body = (column + 1, body) if kind in _SHORT else (_whole(body), body[4:])
                    held = self._held(_SHORT.get(kind) or _FORMULAS.get(kind, kind), body[4:])
                    if isinstance(held, float):
                        shows = self._shows.get(_whole(body) & 0xFFFFFF, "number")
                        cells.append((row, column, None, held, shows, row_hidden, False))
                    elif held:
                        cells.append((row, column, held, None, "", row_hidden, False))
            yield Layout(name, tabled(cells), merged, hidden, self._behind)

    def _held(self, kind: int, body: bytes) -> str | float:
        if kind == _REAL:
            return float(unpack_from("<d", body)[0])
        if kind == _PACKED:  # 30 bits of a whole number or of a double, then which, then whether it is in hundredths
            (bits,) = unpack_from("<i", body)
            number = bits >> 2 if bits & 2 else unpack("<d", pack("<ii", 0, bits & ~3))[0]
            return float(number) / (100 if bits & 1 else 1)
        if kind == _SHARED:
            return self._shared[_whole(body)]
        if kind == _BOOLEAN:
            return "true" if body[0] else "false"
        if kind == _ERROR:
            return ERRORS.get(body[0], "#ERROR")
        return "" if kind == _BLANK else _text(body, 1 if kind == _RICH_TEXT else 0)

    @cached_property
    def _shared(self) -> list[str]:
        records = _records(self._package.read("xl/sharedStrings.bin"))
        return [_text(body, 1) for kind, body in records if kind == _SHARED_TEXT]

    @cached_property
    def _shows(self) -> dict[int, str]:
        codes: dict[int, str] = {}
        formats: list[int] = []
        for kind, body in _records(self._package.read("xl/styles.bin") if "xl/styles.bin" in self._package else b""):
            if kind == _FORMAT:
                codes[unpack_from("<H", body)[0]] = _text(body, 2)
            elif kind == _CELL_STYLES:  # those before it are named styles
                formats.clear()
            elif kind == _STYLE:
                formats.append(unpack_from("<H", body, 2)[0])
        return shown_by_style(formats, codes)


def _records(data: bytes) -> Iterator[tuple[int, bytes]]:
    at = 0
    while at < len(data):
        kind, at = _seven_bits(data, at)
        size, start = _seven_bits(data, at)
        if (at := start + size) > len(data):
            raise ValueError("a record is cut short")
        yield kind, data[start:at]


def _seven_bits(data: bytes, at: int) -> tuple[int, int]:
    """A number written seven bits to a byte, and where it ends."""
    number = 0
    for place in range(4):
        number |= ((byte := data[at + place]) & 0x7F) << 7 * place
        if byte < 0x80:
            break
    return number, at + place + 1


def _whole(body: bytes, at: int = 0) -> int:
    return int(unpack_from("<I", body, at)[0])


def _text(body: bytes, at: int) -> str:
    (units,) = unpack_from(f"{2 * _whole(body, at)}s", body, at + 4)
    return str(units, "utf-16-le", "replace")
