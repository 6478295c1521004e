"""DuckDB over the store. The views live in memory, so a query never holds a lock."""

import glob
from collections import defaultdict

import duckdb
import polars as pl

from tccsettle.core.findings import Refusal
from tccsettle.core.months import NEW_YORK, Month
from tccsettle.store.store import Store
from tccsettle.tables.catalog import DEFINED
from tccsettle.tables.results.by_constraint import BY_CONSTRAINT


def _literal(value: object) -> str:
    return "'" + str(value).replace("'", "''") + "'"


def _with_defaults(table: str, source: str) -> str:
    """A keyword that a later release added has its default in earlier versions."""
    columns = [column for column in DEFINED[table].columns if column.default] if table in DEFINED else []
    if not columns:
        return source
    lacking = ", ".join(f'NULL::VARCHAR AS "{column.name}"' for column in columns)
    filled = ", ".join(f'coalesce("{c.name}", {_literal(c.default)}) AS "{c.name}"' for c in columns)
    return f"(SELECT * REPLACE ({filled}) FROM (FROM {source} UNION ALL BY NAME SELECT {lacking} WHERE false))"


def connect(store: Store) -> duckdb.DuckDBPyConnection:
    """A view of each table over every month's current version, with `month` and `version` columns.

    Each file is checked against its hash first. It can read those files and nothing else, and cannot write a file,
    load an extension or use the network.
    """
    connection = duckdb.connect(
        config={"autoinstall_known_extensions": False, "autoload_known_extensions": False, "temp_directory": ""}
    )
    files: dict[str, list[tuple[str, Month, int]]] = defaultdict(list)
    versions = [store.version(month) for month in store.months()]
    left_out = {table for version in versions for table in version.study.get("left_out", ())}  # they get no view
    named = f", {_literal(store.study)} AS study" if store.study else ""
    checked = set()
    for version in versions:
        for table in sorted(version.keys() - left_out):
            if version.path(table) not in checked:  # months share their inputs
                version.checked_bytes(table)
                checked.add(version.path(table))
            files[table].append((str(version.path(table)), version.month, version.number))
    for table, parts in files.items():
        # Months with equal inputs share a file, so each file is joined to the months that use it.
        uses = ", ".join(f"({_literal(path)}, {_literal(month)}, {number})" for path, month, number in parts)
        paths = ", ".join(_literal(glob.escape(path)) for path in sorted({path for path, _, _ in parts}))
        source = f"read_parquet([{paths}], union_by_name = true, filename = true, hive_partitioning = false)"
        connection.execute(
            f"""CREATE VIEW "{table}" AS SELECT uses.month, uses.version,
            COLUMNS(lambda c: c NOT IN ('month', 'version', 'filename')){named}
            FROM {_with_defaults(table, source)}
            JOIN (VALUES {uses}) AS uses(filename, month, version) USING (filename)"""
        )
    absent = DEFINED.keys() - files.keys() - left_out  # no month has a use for it, or a release lacked it
    for table in absent - {*BY_CONSTRAINT}:
        connection.register(
            table, pl.DataFrame(schema={"month": pl.String, "version": pl.Int32, **DEFINED[table].schema})
        )
    allowed = {name for parts in files.values() for path, _, _ in parts for name in (path, glob.escape(path))}
    connection.execute(
        f"SET TimeZone = {_literal(NEW_YORK)}; SET allowed_paths = [{', '.join(map(_literal, allowed))}]"
    )
    connection.execute("SET enable_external_access = false; SET lock_configuration = true")
    return connection


def query(store: Store, statement: str) -> pl.DataFrame:
    """Run one SELECT."""
    try:
        with connect(store) as connection:
            if [parsed.type for parsed in connection.extract_statements(statement)] != [duckdb.StatementType.SELECT]:
                raise Refusal("the store is read-only; give one SELECT statement")
            rows: pl.DataFrame = connection.sql(statement).pl()
            return rows
    except duckdb.Error as error:
        lacks = store.study and isinstance(error, duckdb.CatalogException)
        hint = "\nA table that the study left out in any month has no view." if lacks else ""
        if not hint and any(f"{table} does not exist" in str(error) for table in BY_CONSTRAINT):
            hint = "\nNo month's current version has that table. Earlier releases and the 2000 rules do not make it."
        raise Refusal(f"the query failed: {error}{hint}") from None
