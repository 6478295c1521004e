"""Network models in MATPOWER's and PSS/E's formats, as the `facilities` feed."""

from collections.abc import Callable
from pathlib import Path

import polars as pl

from tccsettle.core.findings import Findings, Refusal
from tccsettle.feeds.formats.sheets import Unreadable, decode
from tccsettle.feeds.networks import matpower, psse
from tccsettle.feeds.networks.branch import Branch, Parsed
from tccsettle.feeds.networks.description import Description, describe
from tccsettle.tables.feeds.network import FACILITIES

NETWORK_FORMATS = {".m": matpower.parse, ".raw": psse.parse}


def read_network(parse: Callable[[str], Parsed], name: str, data: bytes, findings: Findings) -> pl.DataFrame:
    branches, left_out, warnings = parse(decode(data)[0])
    if not branches:
        raise Unreadable("it has no branches")
    if shifters := sum(branch.kind == "par" for branch in branches):
        left_out.append(f"the angles of {shifters:,} phase shifters, which follow par_schedules")
    if left_out:
        findings.notice(f"left out of the model: {'; '.join(left_out)}", name)
    for warning in warnings:
        findings.notice(warning, name)
    schema = {field: FACILITIES.stored.schema[field] for field in Branch._fields}
    return pl.DataFrame(branches, schema, orient="row").with_columns(source_file=pl.lit(name))


def description_in(path: Path, suffix: str | None = None) -> Description:
    """All that a model's file says. Only a RAW file names its stations and owners."""
    if (suffix or path.suffix.lower()) != ".raw":
        return Description([])
    try:
        return describe(decode(path.read_bytes())[0])
    except Unreadable as error:
        raise Refusal(f"{path}{f', row {error.row}' * bool(error.row)}: {error}") from None
