import pytest

from tests.toy import RIGHTS

H0, H1 = "2024-06-01T00:00:00-04:00", "2024-06-01T01:00:00-04:00"
DAM = "dam/2024-06"
OUT = "facility,cause,responsible,start_time,end_time,free_flowing"

EDITS = [
    (f"{DAM}/prices", "B,2", "B,", "prices.csv, row 3, column congestion: empty"),
    (f"{DAM}/prices", "B,2", "B,NaN", "row 3, column congestion, value 'NaN': not a number"),
    (f"{DAM}/prices", "B,2", "B,inf", "value 'inf': not a number"),
    (f"{DAM}/prices", f"{H0},B,2\n", "", f"value 'B': no price in hour {H0}"),
    (f"{DAM}/prices", f"{H1},B", f"{H0},B", "row 5, column hour, value '2024-06-01T00:00:00-04:00': repeated key"),
    (f"{DAM}/prices", "congestion", "congestoin", "but 'congestoin' is near"),
    (f"{DAM}/schedules", f"{H1},A,injection,90\n{H1},B,withdrawal,90\n", "", f"value '{H1}': this hour is missing"),
    (f"{DAM}/schedules", "A,injection", "Aa,injection", "value 'Aa': not in reference/locations; the nearest is 'A'"),
    (f"{DAM}/schedules", "injection", "in", "value 'in': unknown; use one of injection, withdrawal"),
    (f"{DAM}/schedules", ",90", ",-90", "column mwh, value '-90.0': out of range"),
    (f"{DAM}/schedules", ",90", ",1,090", "row 2: 5 values under 4 headings"),
    (f"{DAM}/binding", H0, "2024-07-01 00:00", "not the beginning of an hour of 2024-06"),
    (f"{DAM}/binding", H0, "2024-06-01 00:30", "not the beginning of an hour"),
    (f"{DAM}/binding", H0, "2024-03-10 02:00", "not a time that exists in New York"),
    ("reference/ownership", "L2,South,1,,", "L1,South,0.2,2020-01-01,", "the shares of L1 sum to 1.2"),
    ("reference/ownership", "South", "ISO", "the name ISO is reserved"),
    (
        "reference/ownership",
        "valid_from",
        "valid_form",
        "'valid_form' is not read, but by its title it may be valid_from",
    ),
    ("reference/locations", "B,b,1", "B,b,0.9", "the weights of B sum to 0.9"),
    ("reference/locations", "B,b", "B,x", "value 'x': not a bus in"),
    ("reference/facilities", "L3,a,b", "L3,a,a", "the same as from_bus"),
    ("reference/facilities", "L3,a,b,1", "L3,a,b,-0.5", "reactances cancel"),
    ("reference/constraints", "C,L1,", "C,L9,", "not a facility or an interface"),
    ("reference/rounds", "2024-05,6", "2024-07,6", "no round is valid in 2024-06"),
    ("reference/rounds", "1,100", "1,0.5", "these look like fractions"),
    ("reference/rounds", "six,", "../six,", "auctions/../six: this folder is missing"),
    ("auctions/six/prices", "b,60\n", "", "prices.csv, column location, value 'B': no price here"),
    ("settings.toml", "dcr_threshold", "dcr_treshold", "the nearest is 'dcr_threshold'"),
    ("settings.toml", "= 0", "= -1", "write a number from 0"),
    ("settings.toml", "= 0", "=", "not valid TOML"),
]
FILES = [
    (f"{DAM}/outages", [OUT, f"L2,owner,,{H1},{H0},"], "not after start_time"),
    (f"{DAM}/outages", [OUT, f"L2,owner,Sooth,{H0},{H1},"], "not an owner"),
    (f"{DAM}/outages", [OUT, f"L2,owner,,{H0},{H1},L3"], "not a PAR"),
    (f"{DAM}/outages", [OUT, f"L2,owner,,{H0},{H1},", f"L2,iso,,2024-05-30 00:00,{H1},"], "overlaps row 3"),
    (f"{DAM}/bilaterals", ["hour,poi,pow,mwh", f"{H0},A,B,1", f"{H0},A,B,1"], "repeated key"),
    (f"{DAM}/binding", [], "the file is empty"),
    (f"{DAM}/binding/june", ["x"], "is also in dam/2024-06/binding.csv"),
    ("auctions/six/par_schedules", ["facility,mw", "L1,5"], "not a PAR"),
    ("reference/rights", [RIGHTS, "D,direct_sale_etcnl,X,A,B,1,2020-01-01,2030-01-01,,"], "needs its seller"),
    ("reference/rights", [RIGHTS, "D,incremental,X,A,B,1,2030-01-01,2020-01-01,,"], "before valid_from"),
    ("reference/rights", [RIGHTS, "D,historic_fixed_price,X,A,B,1,2020-01-01,2030-01-01,,5"], "over a year"),
]


@pytest.mark.parametrize(("feed", "old", "new", "message"), EDITS)
def test_a_bad_cell_is_refused_by_place(toy, feed, old, new, message):
    toy.replace(feed, old, new)
    assert message in toy.refusal()


@pytest.mark.parametrize(("feed", "lines", "message"), FILES)
def test_a_bad_feed_is_refused(toy, feed, lines, message):
    toy.write(feed, *lines)
    assert message in toy.refusal()


def test_every_problem_is_listed_at_once(toy):
    toy.replace(f"{DAM}/prices", "B,2", "B,two")
    toy.replace("reference/ownership", "North,1", "North,1.5")
    toy.replace("auctions/six/awards", "A,B", "A,Z")
    toy.path(f"{DAM}/binding").unlink()
    report = toy.refusal()
    assert report.startswith("4 problems")
    assert all(word in report for word in ("'two'", "'1.5'", "'Z'", "binding: this feed is missing"))


@pytest.mark.parametrize("feed", ["facilities", "locations", "ownership", "constraints", "rounds"])
def test_a_missing_feed_is_one_problem_and_not_blamed_on_others(toy, feed):
    toy.path(f"reference/{feed}").unlink()
    assert toy.refusal().startswith(f"1 problem:\n  reference/{feed}: this feed is missing")


def test_a_file_that_fits_no_feed_is_listed_and_a_stray_round_is_warned_of(toy):
    toy.write(f"{DAM}/outlook", "day,weather", "Monday,rain")
    toy.write("auctions/sex/awards", "x")
    assert toy.settle()["input_account"].filter(file=f"{DAM}/outlook.csv")["status"].to_list() == ["left_out"]
    assert "the nearest is six" in toy.warnings and "outlook" not in toy.warnings


def test_a_model_that_does_not_fit_warns_with_the_gap(toy):
    toy.add("auctions/six/awards", "Trader,buy,A,B,30")
    toy.binding("C,6,30")
    toy.settle()
    assert "over the reference auction's limits: 1 of 1 differ, by 10.00 MW" in toy.warnings
    assert "against their limits: 1 of 1 differ, by 60.00 MW" in toy.warnings
    assert "prices against shadow prices times shift factors: 1,440 of 1,440" in toy.warnings


def test_one_fault_in_many_daily_files_is_shown_for_a_few_and_counted_for_the_rest(toy):
    header, *rows = toy.path(f"{toy.dam}/prices").read_text().replace("B,2", "B,x").splitlines()
    toy.path(f"{toy.dam}/prices").unlink()
    for day in range(30):
        toy.write(f"{toy.dam}/prices/{day:02}", header, *rows[48 * day : 48 * (day + 1)])
    shown = toy.judge()[1].lines(blocks=True)
    assert len(shown) == 5 * 21 + 1 and shown[-1].startswith(
        "... and 600 more like these, in dam/2024-06/prices/05.csv"
    )


def test_a_constraint_that_binds_while_it_is_out_is_warned_of(toy):
    toy.out("L2,owner,,")
    toy.settle()
    assert "cannot happen" not in toy.warnings
    toy.out("L1,owner,,")
    toy.settle()
    assert "row 2, column constraint_id, value 'C': it binds while all that it monitors is out" in toy.warnings


def test_one_wrong_name_is_one_problem(toy):
    toy.replace("reference/locations", "B,b", "Bee,b")
    refusal = toy.refusal()
    assert refusal.startswith("1 problem:") and "value 'B': not in reference/locations; the nearest is 'Bee'" in refusal
    assert "it is in 1,440 more rows, of dam/2024-06/prices.csv, dam/2024-06/schedules.csv" in refusal


@pytest.mark.parametrize("feed", ["ownership", "locations", "constraints", "rounds"])
def test_a_settlement_refuses_a_guess_but_not_who_reviewed_it(toy, feed):
    header, first, *rest = toy.path(f"reference/{feed}").read_text().splitlines()
    toy.write(f"reference/{feed}", f"{header},review", f"{first},a guess", *rest)
    assert f"reference/{feed}.csv, row 2, column review, value 'a guess': this row is a draft" in toy.refusal()
    toy.replace(f"reference/{feed}", ",review", ",Reviewed by")
    assert toy.settle()[feed]["review"].count() == 0
