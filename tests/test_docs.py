import pkgutil
import re

import pytest

from docs.generate import filled
from tccsettle.cli import SECTIONS, main
from tests.conftest import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def anchors(path):
    headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_a_page_is_current_and_its_links_lead_somewhere(path):
    page = path.read_text(encoding="utf-8")
    assert filled(page) == page, "run `make docs`"
    for target, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", page):
        linked = path.parent / target if target else path
        assert linked.exists() and (not anchor or anchor in anchors(linked)), f"{target}#{anchor}"


def test_every_formula_has_a_function_and_a_test():
    rows = re.findall(r"^\| (.*?) \|.*\| `(\S+)` \| `(\w+)` \|$", (ROOT / "docs/formulas.md").read_text(), re.MULTILINE)
    tests = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "tests").rglob("test_*.py"))
    for _, function, test in rows:
        assert callable(pkgutil.resolve_name(f"tccsettle.{function}")) and f"def {test}(" in tests
    covered = {name for formulas, _, _ in rows for name in formulas.split(", ")}
    assert covered >= {f"B-{n}" for n in range(1, 33)} | {f"N-{n}" for n in range(1, 25)}


def test_every_command_is_listed():
    page = (ROOT / "docs/commands.md").read_text()
    assert all(f"`{name}" in page for name in main.commands)


def test_the_help_lists_each_command_once():
    assert sorted(name for commands in SECTIONS.values() for name in commands) == sorted(main.commands)
