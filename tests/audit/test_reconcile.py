"""June as we settle it: South is charged $90 and gets $30 of it back as its share of NCR_m."""

import re
import zipfile

import polars as pl
import pytest

from tests.conftest import cli
from tests.toy import OUTAGES


@pytest.fixture
def reconcile(june, tmp_path):
    def ask(invoice, mapping=(), *more, status=1, header="Party,Charge Name,Amount"):
        (tmp_path / "invoice.csv").write_text("\n".join([header, *invoice]))
        (tmp_path / "mapping.csv").write_text("\n".join(["charge,line,sign", *mapping]))
        mapped = ("--mapping", tmp_path / "mapping.csv") if mapping else ()
        done = june.ask("reconcile", "--invoice", tmp_path / "invoice.csv", *mapped, *more, status=status)
        return done.stdout.splitlines()[1:], done.stderr

    return ask


MAPPING = ["Outage cost,dam_outage_charges,-1", "Rent share,Net Congestion Rents,1", "Energy,not_ours,"]


def test_a_mapping_gives_each_charge_our_line_and_sign(reconcile):
    gaps, said = reconcile(["South,OUTAGE  COST,95", "South,Rent share,30", "South,Energy,1000"], MAPPING)
    assert gaps == ["South,dam_outage_charges,-90.00,-95.00,-5.00"]
    assert "the charge 'Energy', $1,000.00 in all, is left out" in said and "warning" not in said


def test_charges_and_lines_that_overlap_are_compared_as_one_sum(reconcile):
    mapping = [
        "A,dam_outage_charges,-1",
        "A,dam_rating_charges,-1",
        "B,dam_rating_charges,1",
        "B,net_congestion_rents,1",
    ]
    assert reconcile(["South,A,70", "South,B,10"], mapping, status=0)[0] == []
    assert reconcile(["South,A,70", "South,B,11"], mapping)[0] == [
        "South,dam_outage_charges + dam_rating_charges + net_congestion_rents,-60.00,-59.00,1.00"
    ]


@pytest.mark.parametrize("total", [120, 60, -60])
def test_a_total_of_the_other_rows_is_left_out_however_it_is_signed(reconcile, total):
    assert (
        reconcile(["South,Outage cost,90", "South,Rent share,30", f"South,Total,{total}"], MAPPING, status=0)[0] == []
    )


def test_a_party_or_a_line_that_we_do_not_know_is_named(reconcile):
    gaps, said = reconcile(["South,Outage cots,90", "South,Rent share,30", "Sowth,Rent share,1"], MAPPING)
    assert "row 2, column line, value 'Outage cots': none of our lines" in said and "nearest is 'Outage cost'" in said
    assert "row 4, column party, value 'Sowth': no party" in said and len(gaps) == 3
    assert "add it to a --mapping" in reconcile(["South,Outage cost,-90"])[1]
    assert "warning" not in reconcile(["South,dam_rating_charges,-90"])[1]  # ours, though June has none


@pytest.mark.parametrize(
    ("mapping", "message"),
    [
        (["A,dam_outage_charge,1"], "row 2, column line, value 'dam_outage_charge': none of our lines"),
        (["A,dam_outage_charges,"], "row 2, column sign: give 1"),
        (["A,dam_outage_charges,0"], "row 2, column sign, value '0': give 1"),
        (["A,dam_outage_charges,2"], "row 2, column sign"),
        (["A,dam_outage_charges,1", "a,surcharge,-1"], "different signs"),
        (["A,dam_outage_charges,1", "A,not_ours,"], "mapped to another line too"),
        (["A,,1"], "row 2, column line"),
        (["A,not_ours,"], "may hold charges that are not_ours"),
    ],
)
def test_a_mapping_that_could_mislead_is_refused(reconcile, mapping, message):
    gaps, said = reconcile(["South,A,1", "South,,7"], mapping)
    assert gaps == [] and message in said


def test_a_total_that_is_a_cent_off_is_a_slip_and_one_that_is_far_off_is_a_gap(reconcile):
    rows = ["South,Outage cost,90", "South,Rent share,30"]
    assert "is $0.01 from the sum" in reconcile([*rows, "South,Amount due,120.01"], MAPPING, status=0)[1]
    assert reconcile([*rows, "South,,100"], MAPPING)[0] == ["South,total,0.00,100.00,100.00"]


@pytest.mark.parametrize(
    ("header", "rows", "message"),
    [
        ("Party,Description,Amount", ["South,Outage cost,90"], "if one of Description holds them, give --column"),
        ("Party,Line,Amount,Dr/Cr", ["South,Outage cost,90,CR"], "may give the amounts their signs"),
        (
            "Party,Line,Amount,Month",
            ["South,Outage cost,90,2024-04", "South,Outage cost,9,2024-05"],
            "no row of 2024-06",
        ),
        ("Party,Line,Amount,Month", ["South,Outage cost,90,2024-06", "South,Outage cost,9,"], "row 3, column month"),
    ],
)
def test_an_invoice_that_would_be_misread_is_refused(reconcile, header, rows, message):
    gaps, said = reconcile(rows, MAPPING, header=header)
    assert gaps == [] and message in said


def test_only_the_months_own_rows_are_compared(reconcile):
    rows = ["South,Outage cost,70,2024-06", "South,Outage cost,20,2024-05", "South,Rent share,30,June 2024"]
    gaps, said = reconcile(rows, MAPPING, header="Party,Line,Amount,Invoice month")
    assert gaps == ["South,dam_outage_charges,-90.00,-70.00,20.00"] and "for other months" in said


def test_a_code_that_a_spreadsheet_made_a_number_and_a_line_in_words_are_understood(reconcile):
    gaps, said = reconcile(["South,810.0,5", "South,,-60"], ["810,TCC charge,-1"])
    assert gaps == ["South,tcc_activity,0.00,-5.00,-5.00"] and "none of our lines" not in said


def sheets(path):
    return pl.read_excel(path, sheet_id=0, raise_if_empty=False, infer_schema_length=None)


def test_the_evidence_has_each_gaps_hours_formulas_and_rows_and_what_was_zeroed(june, reconcile, tmp_path):
    # The outage lasts a second hour, whose charge of 15 MW x $2 we zero and the ISO bills.
    first, second, third = june.toy.hours[:3]
    june.toy.write("dam/2024-06/outages", f"start_time,end_time,{OUTAGES}", f"{first},{third},L2,owner,")
    june.toy.add("dam/2024-06/binding", f"{second},C,-2,30")
    june.toy.write("dam/2024-06/zeroings", "hour,constraint_id,reason", f"{second},C,missing_data")
    june.run()
    invoice = ["South,Outage cost,120", "South,Rent share,40", "=1+1,Rent share,3"]
    reconcile(invoice, MAPPING, "--out", out := tmp_path / "dispute.xlsx")
    book = sheets(out)
    assert book["Gaps"]["gap_no", "party", "ours", "gap", "from_working"].rows() == [
        (1, "South", -90, -30, pytest.approx(-90)),
        (2, "South", 30, 10, pytest.approx(30)),
        (3, "=1+1", 0, 3, 0),
    ]
    assert book["Invoice"]["charge", "written", "amount", "source_row"].row(0) == ("Outage cost", 120, -120, 2)
    working = book["Working"].filter(gap_no=1, constraint_id="C")
    assert working.drop_nulls("amount")["hour", "amount"].rows() == [
        (hour, pytest.approx(amount)) for hour, amount in ((first, -90), (second, -30), (second, 30))
    ]
    assert working["formulas"].str.contains("B-5: DCR = -6 x (45 - 30", literal=True).any()
    cited = {(file, row): read for file, row, read in book["Source rows"].rows()}
    assert "shadow_price -2.0" in cited["dam/2024-06/binding.csv", 3] and ("dam/2024-06/zeroings.csv", 2) in cited
    assert str(tmp_path / "invoice.csv") in book["Files"]["file"]
    with zipfile.ZipFile(out) as packed:
        assert [name for name in packed.namelist() if re.search(b"<f>", packed.read(name))] == [
            "xl/worksheets/sheet2.xml"
        ]


def test_the_evidence_adds_up_for_every_kind_of_line(sample_store, tmp_path):
    where = ("--store", sample_store, "--month", "2024-11")
    (tmp_path / "invoice.csv").write_text("party,line,amount\nMetro,surcharge,0\nTrader 1,,5\nISO,rounding,0\n")
    cli("reconcile", *where, "--invoice", tmp_path / "invoice.csv", "--out", tmp_path / "d.xlsx", status=1)
    gaps = sheets(tmp_path / "d.xlsx")["Gaps"]
    assert gaps.height == 13 and gaps["from_working"].to_list() == pytest.approx(gaps["ours"].to_list(), abs=1e-4)


def test_with_no_gap_the_workbook_says_so_and_it_never_replaces_the_invoice(june, reconcile, tmp_path):
    reconcile(["South,,-60"], (), "--out", out := tmp_path / "none.xlsx", status=0)
    assert "0 gaps" in sheets(out)["Summary"].item(0, 0)
    june.ask("reconcile", "--invoice", out, "--out", out, status=2)


def test_the_evidence_cites_the_ownership_that_was_used_and_gives_a_holders_hours(june, reconcile, tmp_path):
    june.ask("mark", "initial")
    june.toy.replace("reference/ownership", "L2,South", "L2,West")
    june.run()
    reconcile(["South,,0", "Trader,,0"], (), "--out", out := tmp_path / "dispute.xlsx")
    book, then = sheets(out), "reference/ownership.csv of version 1"
    assert "owner South, share 1.0" in book["Source rows"].filter(file=then, row=3)["read_as"].item()
    sealed = june.store.version(june.toy.month, 1).manifest["sources"]["reference/ownership.csv"]
    assert book["Files"].filter(file=then)["sha256"].item() == sealed
    assert book["TCC hours"]["amount"].to_list() == [90 * 2] * 720
