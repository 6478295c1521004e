"""What a MATPOWER file may hold beside its matrices."""

import pytest

from tests.conftest import cli
from tests.feeds.test_networks import shown

CASE = """function mpc = ring
mpc.bus = [7 3 0 0; 8 1 5 1; 9 1 5 1];
mpc.branch = [
  7 8 0 0.2 0 40 0 0 0 0 1
  8 9 0 0.3 0 50 0 0 0 0 1
];
"""


def written(tmp_path, text):
    (tmp_path / "a.m").write_text(text)
    return tmp_path / "a.m"


@pytest.mark.parametrize(
    "code",
    [
        "mpc.branch = mpc.branch(1, :);",
        "n = 2; mpc.branch(n, 4) = 9;",
        "n = 2, mpc . branch (n, 4) *= 9",
        "disp('5% more'); mpc.branch(1, 4) = 9;",
        "n = [1 2]'; mpc.branch(n', 4) = 9;",
        "mpc.branch(1, ...\n 4) ...\n = 9;",
        "if true mpc.branch(1, 11) = 0; end",
        "for n = 1:2 mpc.branch(n, 11) = 0; end",
        "if false, else mpc.branch(1, :) = []; end",
        "mpc.branch = [7 8 0 9 0 0 0 0 0 0 1];",
        "mpc.bus(3, 2) = 4;",
        "mpc.bus(3, BUS_TYPE) = NONE;",
        "mpc.bus(3, [PD, 2]) = 4;",
        "mpc.bus(3, 2:4) = 4;",
        "mpc.bus(3, PD - 1) = 4;",
        "mpc.bus(3, :) = [];",
        "mpc.bus(6) = 4;",
        "mpc.bus(max(1, 6)) = 4;",
        "PD = 2; mpc.bus(3, PD) = 4;",
        "[PD, QD] = idx_bus; mpc.bus(3, QD) = 4;",
        "mpc.switch(1, 5) = 0;",
        "if wanted, mpc.switch = [7 9 0 0 1 0 1]; end",
        "return; mpc.switch = [7 9 0 0 1 0 1];",
        "mpc = ext2int(mpc);",
        "[mpc, ok] = runpf(mpc);",
        "[n, mpc.branch] = deal(1, 2);",
        "mpc.('branch')(1, 4) = 9;",
        "mpc(1).branch(1, 4) = 9;",
        "eval('mpc.branch(1, 4) = 9');",
        "load other.mat",
        "winter_changes",
    ],
)
def test_code_that_changes_what_is_read_is_refused(tmp_path, code):
    assert "a.m, row 7: code here" in cli("facilities", written(tmp_path, CASE + code), status=1).stderr


@pytest.mark.parametrize(
    ("old", "new", "row"),
    [
        ("\n];", "\n]';", 3),
        ("\n];", "\n] * 2;", 3),
        ("\n];", "\n] ...\n * 2;", 3),
        ("1];", "1](1:2, :);", 2),
        (" 0 0 0 0 1", " 0 + 0 0 0 0 1", 4),
        ("mpc.branch", "if winter\nmpc.branch", 4),
    ],
)
def test_a_matrix_must_be_plainly_written(tmp_path, old, new, row):
    assert f"row {row}: code here" in cli("facilities", written(tmp_path, CASE.replace(old, new)), status=1).stderr


@pytest.mark.parametrize(
    "code",
    [
        "mpc.gen(:, 9) = 0; mpc.gencost = [2 0 0]'; mpc.branch_name = {'a]'; 'it''s'};",
        "define_constants; mpc.bus(:, [PD, QD]) = 2 * mpc.bus(:, [PD, QD]);",
        "[PQ, PV, REF, NONE, BUS_I, ...\n BUS_TYPE, PD] = idx_bus; mpc.bus(:, PD) = 0;",
        "for n = 1:3\n mpc.bus(mpc.bus(:, 1) == n, 3:4) = 0;\nend\nend",
        "if mpc.branch(1, 4) >= 1 || mpc.branch(1, 4) == 0, x = mpc.branch; end",
        "disp('mpc.branch = 0'); % mpc = 0",
        "%{\n%{\n%}\nmpc.branch = [];\n%}",
        "old.branch = []; old.mpc = 1;",
    ],
)
def test_code_that_changes_nothing_that_is_read_is_harmless(tmp_path, code):
    rows, notes = shown(written(tmp_path, CASE + code))
    assert rows.select("facility", "reactance").rows() == [("7-8_1", 0.2), ("8-9_1", 0.3)] and not notes


def test_an_infinite_rating_is_no_limit_but_an_infinite_reactance_is_refused(tmp_path):
    assert shown(written(tmp_path, CASE.replace("40", "Inf")))[0]["limit_mw"].to_list() == [None, 50]
    refused = cli("facilities", written(tmp_path, CASE.replace("0.2", "Inf")), status=1)
    assert "row 4: BR_X (field 4) is 'Inf'" in refused.stderr


def test_switches_are_breakers_and_rename_no_branch(tmp_path):
    switches = "mpc.switch = [7 8 0 0 1 60 1; 8 7 0 0 0 Inf 1; 7 9 0 0 1 0 0];\nmpc.bus ="
    rows, _ = shown(written(tmp_path, CASE.replace("mpc.bus =", switches)))
    assert rows.select("facility", "reactance", "kind", "limit_mw", "in_service").rows() == [
        ("7-8_1", 0.2, "line", 40, True),
        ("8-9_1", 0.3, "line", 50, True),
        ("7-8_S1", 0, "breaker", 60, True),
        ("8-7_S2", 0, "breaker", None, False),
        ("7-9_S1", 0, "breaker", None, False),
    ]
