"""The notice for formula failures over several months: 17.5.2.4.5.2 and 17.5.3.6.5.2."""

from collections import defaultdict

from tccsettle.core.findings import Refusal, usd
from tccsettle.core.money import sign_of
from tccsettle.core.month_tables import MonthTables
from tccsettle.core.rounds import of_rounds
from tccsettle.store.store import Store
from tccsettle.tariff.zeroing import formula_failures


def failures_of(tables: MonthTables) -> dict[str, float]:
    """What a manifest records. A round's failures count in the month that books it."""
    return {
        "17.5.2.4.5.2": formula_failures(tables["dam_allocations"]),
        "17.5.3.6.5.2": formula_failures(of_rounds(tables["auction_allocations"], tables.calendar.booked)),
    }


def failure_notices(store: Store) -> list[str]:
    """Formula failures over several months. It looks at all that is settled, so the order of runs is no matter."""
    sums: dict[str, list[float]] = defaultdict(list)
    limit = 0.0
    for month in store.months():
        try:
            manifest = store.version(month).manifest
        except Refusal:  # one damaged month must not stop the others; `verify` names it
            continue
        limit = manifest["settings"]["failure_notice_total"]
        for section, size in manifest["formula_failures"].items():
            sums[section] += [size] if size else []
    return [
        f"formula failures zeroed {usd(sum(sizes))} over {len(sizes)} months, above {usd(limit)}: "
        f"the owners must be told ({section})"
        for section, sizes in sorted(sums.items())
        if len(sizes) > 1 and sign_of(sum(sizes) - limit) > 0
    ]
