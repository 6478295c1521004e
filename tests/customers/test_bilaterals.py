"""From A to B, a MWh of service costs $5 Day-Ahead and $8 in real time. Energy at B costs $48 in real time."""

import polars as pl
import pytest

from tests.toy import figures

USUAL = {
    "customer": "City",
    "type": "internal",
    "firm": True,
    "poi": "A",
    "pow": "B",
    "day_ahead_mwh": 10,
    "real_time_mwh": 10,
}
IMPORT = {"type": "import", "source": "hq", "enters_from": "hq"}
EXPORT = {"type": "export", "exits_to": "isone", "sink": "isone"}
WHEEL = IMPORT | EXPORT | {"type": "wheel_through"}
NON_FIRM = {"firm": False, "day_ahead_mwh": 0}


def schedule(toy, *transactions):
    hour = toy.hours[0]
    rows = [{"hour": hour, "transaction_id": f"T{at}", **USUAL, **terms} for at, terms in enumerate(transactions, 1)]
    toy.write(f"customers/{toy.month}/transactions", pl.DataFrame(rows).write_csv())
    prices = (f"{hour},A,30,40,0", f"{hour},B,35,48,7")
    toy.write(f"customers/{toy.month}/lbmps", "hour,location,day_ahead,real_time,real_time_congestion", *prices)


@pytest.mark.parametrize(
    ("terms", "owed"),
    [
        ({}, {"day_ahead_tuc": -50}),
        ({"real_time_mwh": 13}, {"day_ahead_tuc": -50, "real_time_tuc": -3 * 8}),
        ({"real_time_mwh": 6}, {"day_ahead_tuc": -50, "real_time_tuc": 4 * 8}),
        (IMPORT | {"curtailed_mwh": 4}, {"day_ahead_tuc": -50}),  # firm service stands
        (EXPORT | {"curtailed_mwh": 4}, {"day_ahead_tuc": -50, "real_time_tuc": 4 * 8}),
        (WHEEL | {"curtailed_mwh": 4}, {"day_ahead_tuc": -50, "real_time_tuc": 4 * 8}),
        (IMPORT | NON_FIRM | {"curtailed_mwh": 4}, {"real_time_tuc": -6 * 8, "replacement_energy": -4 * 48}),
        ({"follows_output": True, "real_time_energy_mwh": 7}, {"day_ahead_tuc": -50, "real_time_tuc": 3 * 8}),
        ({"follows_output": True, "real_time_energy_mwh": 7, "bid_reserves": True}, {"day_ahead_tuc": -50}),
    ],
)
def test_usage_charges_and_their_adjustments(toy, terms, owed):
    schedule(toy, terms)
    assert figures(toy.settle()["customer_charges"], "amount", "line") == owed


def test_energy_that_falls_short_of_service_asks_for_its_imbalance_charge(toy):
    schedule(toy, {"real_time_energy_mwh": 7})
    toy.settle()
    assert "City is 3.000 MWh short of its service" in toy.warnings


def test_the_eight_prohibited_paths(toy):
    schedule(
        toy,
        EXPORT | {"exits_to": "ieso", "sink": "pjm"},
        EXPORT | {"exits_to": "pjm", "sink": "ieso"},
        IMPORT | {"enters_from": "pjm", "source": "ieso"},
        IMPORT | {"enters_from": "ieso", "source": "pjm"},
        WHEEL | {"enters_from": "pjm", "sink": "miso"},
        WHEEL | {"exits_to": "pjm", "source": "miso"},
        WHEEL | {"enters_from": "ieso", "sink": "miso"},
        WHEEL | {"exits_to": "ieso", "source": "miso"},
        EXPORT | {"exits_to": "pjm", "sink": "miso"},  # the last four bar only wheels
    )
    refusal = toy.refusal()
    assert refusal.startswith("8 problems")
    assert all(f"value 'T{number}': it takes prohibited path {number} " in refusal for number in range(1, 9))


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        (IMPORT | {"firm": False}, "non-firm service cannot be scheduled Day-Ahead under congestion"),
        (NON_FIRM, "internal and CTS service must be firm"),
        (WHEEL | {"cts_bid": True}, "only an import or an export"),
        ({"trading_hub": True, "real_time_mwh": 9}, "to a Trading Hub cannot be modified"),
        (IMPORT | NON_FIRM | {"cts_proxy": True}, "at a CTS proxy bus"),
        ({"curtailed_mwh": 11}, "more than real_time_mwh"),
        ({"follows_output": True}, "this service follows it"),
        ({"type": "import"}, "needs it for an External Transaction"),
        ({"hour": "2024-06-02T00:00:00-04:00"}, "lbmps has no price here"),
    ],
)
def test_a_schedule_that_breaks_a_rule_is_refused(toy, terms, message):
    schedule(toy, terms)
    assert message in toy.refusal()


def test_non_firm_service_may_run_against_congestion(toy):
    schedule(toy, IMPORT | {"firm": False, "poi": "B", "pow": "A"})
    assert figures(toy.settle()["customer_charges"], "amount", "line") == {"day_ahead_tuc": 50}


def test_non_firm_service_pays_real_time_congestion_until_it_is_reduced(toy):
    # Of 10 MWh scheduled Day-Ahead, 6 still run, under $7 of congestion.
    toy.prices(0)
    schedule(toy, EXPORT | {"firm": False, "curtailed_mwh": 4})
    owed = {"day_ahead_tuc": -50, "real_time_tuc": 4 * 8, "non_firm_congestion": -6 * 7}
    assert figures(toy.settle()["customer_charges"], "amount", "line") == owed
