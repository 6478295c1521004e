import pytest

from tests.conftest import cli
from tests.toy import RIGHTS, Toy, figures

FOREVER = "2000-01-01,2040-01-01"


@pytest.fixture
def toy(tmp_path):
    """Bus m halves L3, so a MW from M to B loads L1 by a sixth, half of what A to B does."""
    toy = Toy(tmp_path, "2024-05")
    toy.replace("reference/facilities", "L3,a,b,1,line,,,", "L3,a,m,0.5,line,,,\nL4,m,b,0.5,line,,,")
    toy.add("reference/locations", "M,m,1,C", "Zone,m,0.5,G", "Zone,b,0.5,G")
    return toy


def reduced(toy, *rights):
    toy.write("reference/rights", f"{RIGHTS},reducible,disaggregate,converted_from", *rights)
    toy.add("auctions/six/prices", "m,30")
    return toy.settle()


def kept(tables, number, *keys):
    return figures(tables["etcnl_reductions"].filter(pass_number=number), "kept_mw", *keys or ["right_id"])


def test_the_cut_is_proportional_to_the_shift_factor(toy):
    # The rights load L1 with 90 / 3 + 90 / 6 - 15 / 3 = 40 MW. With 1 - A = k x shift factor,
    # k (90 / 9 + 90 / 36) = 10, so k = 0.8. Counterflow is not cut.
    toy.add(f"{toy.dam}/prices", *(f"{hour},M,1" for hour in toy.hours))
    tables = reduced(
        toy,
        f"E,etcnl,North,A,B,90,{FOREVER}",
        f"G,grandfathered_tcc,Muni,M,B,90,{FOREVER},,,true",
        f"Back,etcnl,West,B,A,15,{FOREVER}",
    )
    assert kept(tables, 1) == pytest.approx({"E": 90 * (1 - 0.8 / 3), "G": 90 * (1 - 0.8 / 6), "Back": 15})
    assert figures(tables["reduction_causes"].filter(pass_number=1), "cut_mw", "right_id", "constraint_id") == {
        ("E", "C"): 24,
        ("G", "C"): 12,
    }
    assert "C (24.0 MW)" in cli("reduce", "spring", "--inputs", toy.folder).stdout


def test_other_rights_and_original_residual_tccs_are_fixed(toy):
    tables = reduced(
        toy,
        f"E,etcnl,North,A,B,90,{FOREVER}",
        f"G,grandfathered_tcc,Muni,A,B,20,{FOREVER}",
        f"O,original_residual,West,A,B,30,{FOREVER}",
    )
    assert kept(tables, 2) == {"E": 40}


def test_the_second_pass_follows_conversion_and_disaggregation(toy):
    # A to Zone loads L1 by a quarter, so the first pass keeps 120. Then 20 are converted, leaving 50 for each bus.
    tables = reduced(
        toy, f"E,etcnl,North,A,Zone,200,{FOREVER},,,,true", "T,etcnl_tcc,North,A,B,20,2024-05-01,2024-10-31,,,,,E"
    )
    assert kept(tables, 1) == {"E": 120}
    # The TCC runs to B, which adds 20 / 3 + 25 - 30 = 5 / 3 MW too much. So k (50 / 9 + 50 / 36) = 5 / 3, and k = 0.24.
    assert kept(tables, 2, "bus") == pytest.approx({"b": 50 * (1 - 0.24 / 3), "m": 50 * (1 - 0.24 / 6)})


def test_infeasible_fixed_rights_stop_the_command_but_only_warn_a_settlement(toy):
    reduced(toy, f"E,etcnl,North,A,B,9,{FOREVER}", f"G,grandfathered_tcc,Muni,A,B,93,{FOREVER}")
    assert "C by 1.000 MW" in toy.warnings
    assert "C by 1.000 MW" in cli("reduce", "spring", "--inputs", toy.folder, status=1).stderr
