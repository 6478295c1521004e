"""Owners without the ISO's model supply flows in its place."""

import pytest

from tccsettle import read_table
from tests.conftest import cli, lines, settled
from tests.toy import figures, only

FLOWS = "hour,constraint_id,flow_dam,flow_auction,opf_flow,opf_adjust"
IMPACTS = "facility,constraint_id,impact_mw,hour"


def test_our_own_flows_give_the_same_settlement_without_a_network(sample, sample_store):
    def export(table, path):
        path.write_text(cli("export", table, "--store", sample_store, "--month", "2024-11").stdout)

    (sample / "reference/facilities.csv").unlink()
    export("dam_flows", sample / "dam/2024-11/flows.csv")
    export("dam_impacts", sample / "dam/2024-11/impacts.csv")
    tables = {
        "flows": "auction_flows",
        "impacts": "auction_impacts",
        "facility_flows": "facility_values",
        "hfptcc_flows": "hfptcc_values",
    }
    for folder in (sample / "auctions").iterdir():
        for feed, table in tables.items():
            export(table, folder / f"{feed}.csv")
    assert lines(settled(sample)["statement"]) == lines(read_table("statement", sample_store, "2024-11"))


@pytest.fixture
def bare(toy):
    toy.path("reference/facilities").unlink()
    toy.write("auctions/six/facility_flows", "facility,flow,other_flow,from_price,to_price", "L1,30,0,0,60")
    toy.out("L2,owner,,", "L3,owner,,")
    return toy


def test_rule_4_and_the_adjustment_turn_the_auctions_figures_round(bare):
    # The auction orients C the other way. Rule 4: -30 x -1. B-10: -15 x -6 x -1 for L2, and its hourly -10 for L3.
    bare.write(f"{bare.dam}/flows", FLOWS, f"{bare.hours[0]},C,90,,-30,-1")
    bare.write(f"{bare.dam}/impacts", IMPACTS, "L2,C,-15,", "L3,C,-15,", f"L3,C,-10,{bare.hours[0]}")
    tables = bare.settle()
    assert only(tables["dam_residuals"], "flow_rule", "flow_auction", "dcr") == (4, 30, -360)
    assert figures(tables["dam_allocations"], "settled", "party") == {"South": -90, "West": -60}
    # With no model there are no shift factors, so nothing is laid on a constraint.
    assert only(tables["payments_by_constraint"], "limiting_facility", "payment") == ("unexplained", 90 * 2 * 720)
    assert only(tables["constraint_funding"], "limiting_facility", "gap") == ("unexplained", 0)


def test_a_missing_flow_or_impact_is_not_zero(bare):
    assert "or supply dam/2024-06/flows" in bare.refusal()
    bare.write(f"{bare.dam}/flows", FLOWS)
    assert "the supplied flows have no row for it" in bare.refusal()
    bare.write(f"{bare.dam}/flows", FLOWS, f"{bare.hours[0]},C,90,,,")
    bare.write(f"{bare.dam}/impacts", IMPACTS, "L2,C,15,")
    report = bare.refusal()
    assert "or opf_flow for special rule 4" in report and "value 'L3': no impact on C" in report
    bare.write(f"{bare.dam}/flows", FLOWS, f"{bare.hours[0]},C,90,30,,")
    bare.add(f"{bare.dam}/impacts", "L3,,0,")
    assert only(bare.settle()["dam_allocations"], "party", "settled") == ("South", -360)
