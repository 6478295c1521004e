"""The flows of Formulas B-5 and B-8: the month's TCC set on each hour's model and on the auction's."""

import polars as pl

from tccsettle.core.findings import Findings
from tccsettle.core.schema import SOURCE_NAMES
from tccsettle.core.steps import step
from tccsettle.earlier.scheduled_rights import FlowingTccs
from tccsettle.grid.network import Floats
from tccsettle.market.directions import adjustment
from tccsettle.market.limits import ConstraintLimits
from tccsettle.market.outages import freed_pars
from tccsettle.market.positions import by_period
from tccsettle.market.states import HourlyStates, auction_state, tcc_flows
from tccsettle.market.supplied import SuppliedFlows
from tccsettle.stages import supplied_impacts
from tccsettle.tables.results.day_ahead import DAM_FLOWS, DAM_IMPACTS, MOVED_INJECTIONS
from tccsettle.tariff import dam_residuals
from tccsettle.tariff.impacts import with_period

_ASKED = ["state", "monitored", "contingency"]
_ONE_OFF = ["facility", "free_flowing"]


def _by_period(questions: pl.DataFrame, mw: Floats, periods: list[str]) -> pl.DataFrame:
    return pl.concat(questions.with_columns(period=pl.lit(period), mw=mw[:, at]) for at, period in enumerate(periods))


def _computed(
    binding: pl.DataFrame,
    changes: pl.DataFrame,
    hourly: HourlyStates,
    constraints: pl.DataFrame,
    tccs: FlowingTccs,
    findings: Findings,
) -> tuple[pl.DataFrame, ...]:
    calendar = hourly.networks.calendar
    sets, auction = by_period(tccs.unscheduled, calendar.month), auction_state(hourly.auction)
    periods = list(sets)
    hourly_states, hours = hourly.states
    binding = with_period(binding, calendar.hours, periods).join(hours.select("hour", "state"), "hour")

    changes = changes.select("hour", *_ONE_OFF).unique()
    one_offs = changes.select(_ONE_OFF).unique().sort(_ONE_OFF)
    one_off_states = [auction.toggled(facility).freeing(freed_pars(freed)) for facility, freed in one_offs.iter_rows()]
    in_auction = len(hourly_states)
    one_offs = one_offs.with_columns(state=pl.int_range(pl.len()) + in_auction + 1)
    named = pl.col("constraint_id").cast(pl.Enum(constraints["constraint_id"]))  # the pairs run to millions
    impacts = (
        changes.join(one_offs, _ONE_OFF, nulls_equal=True)
        .select("hour", "state")
        .join(binding.select("hour", named), "hour")
        .group_by("state")
        .agg(pl.col("constraint_id").unique())
        .explode("constraint_id")
        .cast({"constraint_id": pl.String})
        .join(one_offs, "state")
        .join(constraints.select("constraint_id", "monitored", "contingency"), "constraint_id")
    )

    usual = (
        hourly.networks.contingencies.filter(~pl.col("maintenance"))["contingency"]
        .unique()
        .append(pl.Series([None], dtype=pl.String))
    )
    worst = (
        binding.filter(pl.col("flow_rule").is_in([1, 3]))
        .select("monitored")
        .unique()
        .join(usual.to_frame(), how="cross")
    )
    on_auction = pl.concat([binding.select(worst.columns), worst]).with_columns(state=pl.lit(in_auction, pl.Int64))
    questions = pl.concat(frame.select(_ASKED) for frame in (binding, on_auction, impacts)).unique().sort(_ASKED)
    solution = tcc_flows(
        [*hourly_states, auction, *one_off_states],
        questions,
        [*sets.values(), *tccs.sets],
        "Day-Ahead flows",
        findings,
    )

    answers = _by_period(questions, solution.mw, periods)
    base = answers.filter(state=in_auction).drop("state")
    same = ["monitored", "contingency", "period"]
    extremes = (
        base.join(worst, worst.columns, "semi", nulls_equal=True)
        .group_by("monitored", "period")
        .agg(lowest=pl.col("mw").min(), highest=pl.col("mw").max())
    )
    # The auction's flows turn to the month's direction. Impacts keep the auction's, as supplied ones do.
    adjust = adjustment(binding["monitored"], hourly.auction, hourly.network)
    span = [pl.col(name) * adjust for name in ("lowest", "highest")]
    flow_auction = dam_residuals.flow_auction(
        pl.col("flow_rule"), pl.col("mw") * adjust, pl.min_horizontal(span), pl.max_horizontal(span)
    )
    flows = (
        binding.join(answers.rename({"mw": "flow_dam"}), ["state", *same], nulls_equal=True)
        .join(base, same, nulls_equal=True)
        .join(extremes, ["monitored", "period"], "left")
    )
    impacts = (
        impacts.join(answers.rename({"mw": "one_off_flow"}), _ASKED, nulls_equal=True)
        .join(base.rename({"mw": "base_flow"}), same, nulls_equal=True)
        .with_columns(hour=None, **dict.fromkeys(SOURCE_NAMES))
    )
    if tccs.apply:  # the set differs by the hour, and so do the impacts
        by_hour = changes.join(binding.select("hour", "constraint_id", "period"), "hour")
        impacts = impacts.drop("hour").join(by_hour, [*_ONE_OFF, "constraint_id", "period"], nulls_equal=True)

        def with_rights(rows: pl.DataFrame, own: str, in_base: str) -> pl.DataFrame:
            asked = {own: rows, in_base: rows.with_columns(state=pl.lit(in_auction, pl.Int64))}
            return rows.with_columns(pl.col(name) + tccs.flow(asked[name], questions, solution.mw) for name in asked)

        flows, impacts = with_rights(flows, "flow_dam", "mw"), with_rights(impacts, "one_off_flow", "base_flow")
    return (
        flows.with_columns(flow_auction=flow_auction, opf_adjust=adjust),
        impacts.with_columns(impact_mw=pl.col("one_off_flow") - pl.col("base_flow")),
        solution.moves.join(hours, "state"),
    )


def _supplied(binding: pl.DataFrame, given: pl.DataFrame, findings: Findings) -> pl.DataFrame:
    """The user's flows. Rules 1 and 3 are theirs to apply; rules 2 and 4 are applied here."""
    flows = binding.drop(SOURCE_NAMES).join(
        given.with_columns(pl.col("opf_adjust").fill_null(1)), ["hour", "constraint_id"]
    )
    rule, flow = dam_residuals.supplied_flow_auction(
        pl.col("flow_rule"), pl.col("flow_auction"), pl.col("opf_flow"), pl.col("opf_adjust")
    )
    flows = flows.with_columns(flow_rule=rule, flow_auction=flow)
    findings.block(
        flows.filter(pl.col("flow_auction").is_null()), "flow_auction", "empty; give it, or opf_flow for special rule 4"
    )
    return flows


@step(DAM_FLOWS, DAM_IMPACTS, MOVED_INJECTIONS)
def dam_flows(
    dam_binding: pl.DataFrame,
    dam_returns: pl.DataFrame,
    dam_status_changes: pl.DataFrame,
    hourly: HourlyStates,
    limits: ConstraintLimits,
    tccs: FlowingTccs,
    supplied: SuppliedFlows,
    findings: Findings,
) -> tuple[pl.DataFrame, ...]:
    """B-5: the TCC set's DC flow on the hour's model and on the auction's, with the special rules.

    B-8: FlowImpact = One-OffFlow - BaseCaseFlow. One solve gives both.
    """
    calendar = hourly.networks.calendar
    maintenance = pl.col("contingency").is_in(limits.contingencies.filter("maintenance")["contingency"].implode())
    rule = dam_residuals.flow_rule(pl.col("monitored_returned"), maintenance, pl.col("contingency_returned"))
    binding = (
        dam_binding.join(limits.of(calendar.reference).rename({"limit_mw": "auction_limit_mw"}), "constraint_id")
        .join(dam_returns, ["hour", "constraint_id"])
        .with_columns(flow_rule=rule)
    )
    if not supplied.given:
        return _computed(binding, dam_status_changes, hourly, limits.constraints, tccs, findings)
    return (
        _supplied(binding, supplied.dam_supplied_flows, findings),
        supplied_impacts.day_ahead(
            dam_status_changes, dam_binding, supplied.dam_supplied_impacts, calendar.month, findings
        ),
        MOVED_INJECTIONS.empty(),
    )
