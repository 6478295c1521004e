"""DuckDB over the store. The views live in memory, so a query never holds a lock."""

import glob
from collections import defaultdict
from collections.abc import Collection

import duckdb

from tccsettle.findings import usd
from tccsettle.ledger.store import Store
from tccsettle.months import NEW_YORK, Month
from tccsettle.settings import settings_in
from tccsettle.tariff.zeroing import FAILURES


def _literal(value: object) -> str:
    return "'" + str(value).replace("'", "''") + "'"


def connect(store: Store, tables: Collection[str] | None = None) -> duckdb.DuckDBPyConnection:
    """A view of each table over every month's current version, with `month` and `version` columns.

    It can read those files and nothing else, and cannot write a file, load an extension or use the network.
    """
    connection = duckdb.connect(
        config={"autoinstall_known_extensions": False, "autoload_known_extensions": False, "temp_directory": ""}
    )
    files: dict[str, list[tuple[str, Month, int]]] = defaultdict(list)
    for version in map(store.version, store.months()):
        for table in version:
            if tables is None or table in tables:
                files[table].append((str(version.path(table)), version.month, version.number))
    for table, parts in files.items():
        # Months with equal inputs share a file, so each file is joined to the months that use it.
        uses = ", ".join(f"({_literal(path)}, {_literal(month)}, {number})" for path, month, number in parts)
        paths = ", ".join(_literal(glob.escape(path)) for path in sorted({path for path, _, _ in parts}))
        connection.execute(
            f"""CREATE VIEW "{table}" AS SELECT uses.month, uses.version,
            COLUMNS(lambda c: c NOT IN ('month', 'version', 'filename'))
            FROM read_parquet([{paths}], union_by_name = true, filename = true, hive_partitioning = false)
            JOIN (VALUES {uses}) AS uses(filename, month, version) USING (filename)"""
        )
    allowed = {name for parts in files.values() for path, _, _ in parts for name in (path, glob.escape(path))}
    connection.execute(
        f"SET TimeZone = {_literal(NEW_YORK)}; SET allowed_paths = [{', '.join(map(_literal, allowed))}]"
    )
    connection.execute("SET enable_external_access = false; SET lock_configuration = true")
    return connection


def failure_notices(store: Store) -> list[str]:
    """Formula failures over several months. It looks at all that is settled, so the order of runs is no matter."""
    if len(months := store.months()) < 2:
        return []
    limit = settings_in(store.version(months[-1])["settings"], months[-1]).failure_notice_total
    failed = f"party <> 'ISO' AND zeroed_by IN {FAILURES}"
    queries = {
        "17.5.2.4.5.2": f"SELECT sum(abs(amount)), count(DISTINCT month) FROM dam_allocations WHERE {failed}",
        "17.5.3.6.5.2": f"""SELECT sum(abs(amount)), count(DISTINCT month) FROM auction_allocations
            JOIN rounds USING (month, round_id) WHERE {failed} AND strftime(first_month, '%Y-%m') = month""",
    }
    with connect(store, ("dam_allocations", "auction_allocations", "rounds")) as connection:
        found = {section: connection.execute(query).fetchall()[0] for section, query in queries.items()}
    return [
        f"formula failures zeroed {usd(size)} over {count} months, above {usd(limit)}: "
        f"the owners must be told ({section})"
        for section, (size, count) in found.items()
        if count > 1 and round(size, 2) > limit
    ]
