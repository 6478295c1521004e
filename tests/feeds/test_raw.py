"""RAW files of each version, whole and damaged."""

import pytest

from tccsettle.feeds.networks.description import describe
from tests.conftest import cli
from tests.feeds.test_networks import shown

BUSES = ["10,'NORTH',230,3", "20,'MID',230,1", "30,'SOUTH',115,1"]
LOAD, GENERATOR = "20,'1',1,1,1,50,5", "10,'1',50,0,99,-99,1.0,0,100,0,1,0,0,1,1"
LINES = [("10-20_A", 0.04, "line", 300, True), ("10-20_B", 0.05, "line", 200, False)]
SWITCH, PAR = ("20-30_S", 0.001, "breaker", None, False), ("20-30_T", 0.08, "par", 150, True)


def case(version, layout=None, *, without=()):
    """One network, headed as `version` and laid out as `layout`."""
    layout = layout or version
    name, ratings = ("'a name',", "0," * 11) if layout >= 34 else ("", "0,0,")
    owners, added = "1,9.5" + ",1,1.0" * 4, layout == 36
    sections = {
        "system": ["GENERAL, THRSHZ=0.0001"] if layout >= 34 else None,
        "buses": BUSES,
        "loads": [LOAD],
        "shunts": ["20,'1',1,0,9"] if layout > 30 else None,
        "droop": ["'D',1,10,0,-9,9"] if added else None,
        "generators": [GENERATOR],
        "sets": ["'SET','winter',70"] if added else None,
        "lines": [
            f"10,20,'A',0,0.04,0,{name}300,{ratings}0,0,0,0,1,{owners}",
            f"10,-20,'B',0,0.05,0,{name}200,{ratings}0,0,0,0,0,{owners}",
        ],
        "switches": ["20,30,'S',0.001," + ("'SET'," if added else "0," * 12) + "0,1,1,2,'x'"] if layout >= 34 else None,
        "transformers": [
            "20,30,0,'T',1,1,1,0,0,2,'shifter',1",
            "0.001,0.08,100",
            f"1,0,0,150,{ratings}3,0,{'0,' * (layout > 34)}30,-30,90,80,33,0,0,0",
            "1,0",
        ],
        "areas": ["1,10,0,10,'ALL'"],
        "dc": [],
        "vsc": [],
        "switched shunts": ["20,1,1.1,0.9"] if layout == 30 else None,
        **dict.fromkeys(("tables", "multi-terminal", "sections", "zones", "transfers"), ()),
        "owners": ["1,'O'NEIL'"],
        "facts": ["1,20,0,1"],
    }
    rows = [f"0,100,{version}", "", ""]
    for section, lines in sections.items():
        if lines is not None:
            rows += [*([] if section in without else lines), "0"]
    return "\n".join([*rows, "Q"])


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "a.raw").write_text(text)
        rows, notes = shown(tmp_path / "a.raw")
        return rows.select("facility", "reactance", "kind", "limit_mw", "in_service").rows(), notes

    return read


@pytest.fixture
def refusal(tmp_path):
    def refusal(text):
        (tmp_path / "a.raw").write_text(text)
        return cli("facilities", tmp_path / "a.raw", status=1).stderr

    return refusal


def row_of(text, words):
    return text[: text.index(words)].count("\n") + 1


@pytest.mark.parametrize(("version", "layout"), [*((each, each) for each in range(30, 37)), (36, 35)])
def test_every_version_gives_the_same_network(read, version, layout):
    rows, notes = read(case(version, layout))
    assert rows == [*LINES, *[SWITCH] * (layout >= 34), PAR]
    assert "left out of the model: FACTS devices; " in notes and "defaults" not in notes
    assert ("the rating sets of 1 switching devices" in notes) == (layout == 36)


@pytest.mark.parametrize("layout", [35, 36])
def test_version_36_is_read_with_no_lines_to_go_by(read, layout):
    assert read(case(36, layout, without=["lines"]))[0] == [SWITCH, PAR]
    assert read(case(36, layout, without=["lines", "switches"]))[0] == [PAR]


def test_version_36_follows_the_comment_that_ends_its_branches(read):
    text = "\n".join(["0,100,36", "", "", *BUSES, *"0000", "10,20,1,0,0.5", "0 / End of branch data", "Q"])
    assert read(text)[0] == [("10-20_1", 0.5, "line", None, True)]


def test_a_bypassed_branch_is_refused(read, refusal):
    assert read(case(36).replace(",1,9.5", ",0,1,9.5"))[0][:2] == LINES
    assert "row 20: BP (field 25) is 1" in refusal(case(36).replace(",1,9.5", ",1,1,9.5"))


def test_the_version_may_be_only_in_a_comment(read, refusal):
    assert read(case(30).replace(",30\n", " / PSS/E-30.3 MON, JAN 05\n", 1))[0] == [*LINES, PAR]
    assert "row 1: it does not say which version it is; save the case" in refusal(case(30).replace(",30\n", "\n", 1))


@pytest.mark.parametrize("without", [(), ("lines",), ("lines", "switches", "generators"), ("transformers", "areas")])
@pytest.mark.parametrize(
    ("version", "layout"), [(30, 33), (33, 30), (34, 33), (33, 34), (35, 36), (36, 33), (36, 30), (30, 36)]
)
def test_another_versions_layout_is_refused(refusal, version, layout, without):
    said = refusal(case(version, layout, without=without))
    assert ", row " in said and "save the case again" in said and "REV" not in said


@pytest.mark.parametrize(("version", "other"), [(33, 34), (34, 33), (35, 36)])
def test_one_record_of_another_version_is_refused(refusal, version, other):
    for start in ["20,30,'S'"] if other == 36 else ["10,-20", "1,0,0,150"]:
        own, alien = (case(each).split("\n")[row_of(case(each), start) - 1] for each in (version, other))
        said = refusal(case(version).replace(own, alien))
        assert f"row {row_of(case(version), start)}: this is not laid out as" in said


@pytest.mark.parametrize(
    ("version", "start", "counts"),
    [
        (33, "10,-20", range(6, 14)),
        (35, "10,-20", range(6, 24)),
        (35, "20,30,'S'", range(5, 17)),
        (36, "20,30,'S'", [5]),
        (33, "30,'SOUTH'", [2, 3]),
        (33, "20,30,0,'T'", range(5, 12)),
        (35, "1,0,0,150", range(3, 16)),
    ],
)
def test_a_record_that_is_cut_short_is_refused(refusal, version, start, counts):
    text, row = case(version), row_of(case(version), start)
    line = text.split("\n")[row - 1]
    for count in counts:
        assert f"row {row}: this record is cut short" in refusal(text.replace(line, ",".join(line.split(",")[:count])))


@pytest.mark.parametrize("version", [33, 35])
def test_a_branch_of_five_fields_takes_defaults_with_a_warning(read, version):
    text = case(version).replace("10,20,'A'", "10,30,'C',0,0.5\n10,20,'A'")
    rows, notes = read(text)
    assert rows[0] == ("10-30_C", 0.5, "line", None, True)
    assert f"took defaults, such as in service with no rating: {row_of(text, '10,30,')}" in notes


def test_doubled_quotes_are_read(read):
    text = case(35).replace("'MID',230,1", "'D''ARCY''S',230,4").replace("'A'", "'A'''")
    assert read(text)[0][0] == ("10-20_A'", 0.04, "line", 300, False)


@pytest.mark.parametrize("name", ["'JONES'  '", "'JONES''", "'D'ARCY'", "'OPEN", "SHUT'"])
@pytest.mark.parametrize("old", ["'SOUTH'", "'a name'", "'shifter'"])
def test_unbalanced_quotes_are_refused(refusal, old, name):
    assert f"row {row_of(case(35), old)}: the quotes do not balance" in refusal(case(35).replace(old, name))


def test_a_file_of_changes_is_read_only_if_it_is_whole(read, refusal):
    text = "1" + case(33)[1:]
    rows, notes = read(text)
    assert rows == [*LINES, PAR] and "IC is 1" in notes
    assert "row 16: bus 30 is not in this file" in refusal(text.replace(BUSES[2] + "\n", ""))
    assert "row 15: circuit 'A' is repeated" in refusal(text.replace("'B'", "'A'"))


def test_repeated_circuits_are_all_kept(read):
    rows, notes = read(case(33).replace("10,-20,'B'", "20,10,'A '").replace("20,30,0,'T'", "10,20,0,'A'"))
    assert [row[:2] for row in rows] == [("10-20_A", 0.04), ("20-10_A_2", 0.05), ("10-20_A_3", 0.08)]
    assert "20-10_A_2 (row 15), 10-20_A_3 (row 17)" in notes


def test_only_version_30_has_later_windings_without_controls(read, refusal):
    head, impedances = "10,20,30,'W',1,1,1,0,0,2,'three',1", "0,0.3,100,0,0.5,100,0,0.4,100"
    three = "\n".join([head, impedances, "1,0,0,90,0,0,0", "1,0,0,60,0,0", "1,0,0,30,0,0", "20,30,0,"])
    legs = [(row[1], row[3]) for row in read(case(30).replace("20,30,0,", three))[0] if "_W_" in row[0]]
    assert legs == [(0.1, 90), (0.2, 60), (0.3, 30)]
    assert "row 20: this record is cut short" in refusal(case(33).replace("20,30,0,", three))


@pytest.mark.parametrize("version", [30, 31, 33, 34, 35, 36])
def test_stations_owners_and_emergency_ratings(version):
    text = case(version).replace("300,0,", "300,330,").replace("1,9.5" + ",1,1.0" * 4, "1,9.5,1,3,2,1", 1)
    text = text.replace("1,9.5,1,3,2,1", "9.5,1,3,2,1") if version == 30 else text  # which has no MET
    text = text.replace("'O'NEIL'", "'O''NEIL'").replace("230,1\n", f"230,1,{'0,0,' * (version == 30)}7,8\n")
    model = describe(text)
    assert model.buses["20"] == ("MID", 230, {"area": 7, "zone": 8}, 1) and model.generators == {"10"}
    assert model.loads == [("20", 50, {"area": 1, "zone": 1})] and model.names["area"] == {1: "ALL"}
    assert model.details["10-20_A"] == (("10", "20"), "A", {1: 0.75, 2: 0.25}, 330)
    assert model.details["20-30_T"].owners == {} and model.names["owner"] == {1: "O'NEIL"}
