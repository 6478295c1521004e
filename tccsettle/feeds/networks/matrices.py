"""The matrices of a MATPOWER case. Its code is never run, so code that could change what is read is refused."""

import re
from typing import NoReturn

from tccsettle.feeds.formats.sheets import Unreadable
from tccsettle.feeds.networks.branch import Record
from tccsettle.feeds.networks.matlab import Statement, statements

_READ = {"bus": "the buses", "branch": "the branches", "switch": "the switches"}
# What idx_bus returns, in order. From PD on, they name columns that are not read.
_IDX_BUS = "PQ PV REF NONE BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN".split()  # noqa: SIM905
_OPENS = ("if", "for", "parfor", "while", "switch", "try", "do", "unwind_protect")
_CLOSES = re.compile(r"end(if|for|parfor|while|switch|function|_try_catch|_unwind_protect)?|until")
_HARMLESS = ("define_constants", "return", "break", "continue", "catch", "clc", "clear", "tic", "toc")
_ASSIGNS = r"\s*(?:\.?[-+*/^|&]?=(?!=)|\+\+|--)"
_TARGET = re.compile(rf"(?<![\w.])([A-Za-z]\w*)((?:\s*\.\s*\w+|\s*(?:\.\s*)?[({{] *[)}}])*){_ASSIGNS}")
_TARGETS = re.compile(rf"\[( *)\]{_ASSIGNS}")
_RUNS = re.compile(r"(?<![\w.])(?:eval|evalc|evalin|assignin)\b|^\s*(?:load|run|source|feval)\b(?!\s*[=.])")
_CALL = re.compile(r"\s*([A-Za-z]\w*)\s*(?:\(\s*\)\s*)?")
_ARITHMETIC = re.compile(r"""[:'"\[]|\s[*/^]|[-+*/^][\s,;]""")  # what would move a matrix's values to other columns


def _refuse(what: str, row: int) -> NoReturn:
    raise Unreadable(f"code here {what}, and is not run; load the case in MATPOWER and save it with savecase", row)


def _rows(body: str, first: int) -> list[Record]:
    records, carried = [], ""
    for row, line in enumerate(body.split("\n"), first):
        head, continued, _ = line.partition("...")
        carried += " " + head
        if not continued:
            records += [
                Record(row, fields) for part in carried.split(";") if (fields := part.replace(",", " ").split())
            ]
            carried = ""
    if ragged := next((record for record in records if len(record.fields) != len(records[0].fields)), None):
        raise Unreadable(f"{len(ragged.fields)} values, where the first row has {len(records[0].fields)}", ragged.row)
    return records


class _Case:
    def __init__(self, name: str) -> None:
        self.name = name
        self.matrices: dict[str, list[Record]] = {}
        self._variables = {name}
        self._depth = 0
        self._may_have_ended = False

    def read(self, statement: Statement) -> None:
        row, text, outline = statement
        word = re.split(r"\W", outline.strip(), maxsplit=1)[0]
        self._may_have_ended |= word in ("return", "function")
        self._depth += (word in _OPENS) - bool(_CLOSES.fullmatch(word))
        if word == "function" or self._literal(statement):
            return
        after = re.sub(r"^\s*(else|otherwise|try|do|end\w*|unwind_protect\w*)\b", "", text)
        call = _CALL.fullmatch(after)  # perhaps a script, which shares the case's variables
        if _RUNS.search(after) or (call and call[1] not in (*_HARMLESS, *self._variables)):
            _refuse(f"may change the case ({after.strip()[:40]})", row)
        for target in _TARGET.finditer(outline):
            self._assign(target[1], text[slice(*target.span(2))], text[target.end() :].strip(), row)
        for targets in _TARGETS.finditer(outline):
            names = re.findall(r"(\w+|~)((?:\s*\.\s*\w+)?)", text[slice(*targets.span(1))].replace("...", ""))
            for at, (name, part) in enumerate(names):
                if not (outline[targets.end() :].strip(" ()") == "idx_bus" and [name] == _IDX_BUS[at : at + 1]):
                    self._assign(name, part, "several", row)

    def _literal(self, statement: Statement) -> bool:
        """Take a matrix that is written out once, and is sure to be run."""
        found = re.fullmatch(rf"\s*{self.name}\.(\w+)\s*=\s*\[( *)\]\s*", statement.outline)
        if not found or found[1] not in (*_READ, "dcline"):
            return False
        name, body = found[1], statement.text[slice(*found.span(2))]
        first = statement.row + statement.text.count("\n", 0, found.start(2))
        if name in _READ:
            if name in self.matrices:
                _refuse(f"sets {_READ[name]} a second time", statement.row)
            if self._depth or self._may_have_ended:
                _refuse(f"may or may not set {_READ[name]}", statement.row)
            if sums := _ARITHMETIC.search(body):
                _refuse(f"works out {_READ[name]}", first + body.count("\n", 0, sums.start() + 1))
        self.matrices[name] = _rows(body, first)
        return True

    def _assign(self, name: str, part: str, value: str, row: int) -> None:
        self._variables.add(name)
        if name != self.name or (not part and not self.matrices and value in ("struct", "struct()", "[]")):
            return
        if not (field := re.fullmatch(r"\s*\.\s*(\w+)\s*(.*)", part, re.DOTALL)):
            _refuse("changes the whole case", row)
        if field[1] in _READ and not (field[1] == "bus" and self._unread(field[2]) and value.strip("[ ]")):
            _refuse(f"changes {_READ[field[1]]}", row)

    def _unread(self, index: str) -> bool:
        """Whether `(rows, columns)` plainly leaves a bus's number and type alone."""
        if not (columns := re.fullmatch(r"\(.*,\s*(\[[\w\s,:]+\]|[\w:]+)\s*\)", index.replace("...", ""), re.DOTALL)):
            return False
        names = set(_IDX_BUS[_IDX_BUS.index("PD") :]) - self._variables
        return all(each in names or re.fullmatch(r"[3-9]|[1-9][0-9]", each) for each in re.findall(r"\w+", columns[1]))


def matrices(source: str) -> dict[str, list[Record]]:
    """The rows of bus, branch, switch and dcline, where the file has them."""
    code = list(statements(source))
    returned = re.match(r"\s*function[\s\[]+(\w+)[\s\]]*=", code[0].text) if code else None
    owners = (found[1] for each in code if (found := re.match(r"\s*(\w+)\.branch\b", each.outline)))
    case = _Case(returned[1] if returned else next(owners, "mpc"))
    for statement in code[1:] if code and code[0].outline.split()[:1] == ["function"] else code:
        case.read(statement)
    return case.matrices
