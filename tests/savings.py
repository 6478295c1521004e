"""What keeps the tests quick. None of it changes an answer: it only avoids working the same one out again."""

from dataclasses import replace

from assets.chain import nodes_for
from assets.current_rules import FEEDS_STAGE
from assets.seal import seal
from assets.stage import Stage
from assets.wiring import judged
from checks import suites
from pipelines.outcome import Outcome
from resources.work import WorkFolder
from tccsettle.core.cache import Cache, MemoryCache, digest_of
from tccsettle.core.findings import Findings
from tccsettle.core.month_tables import MonthTables
from tccsettle.feeds.month import FolderSource, Listings
from tccsettle.feeds.reader import _parsed
from tccsettle.ledger.initial import as_billed
from tccsettle.store.cache import StoreCache

_USUAL_RUN, _USUAL_JUDGE = Stage.run, suites.judged_by_great_expectations
_STEPS, _FEEDS, _VERDICTS = {}, MemoryCache(), {}


def _run_once(stage, tables):
    if stage.reads_files:
        return _USUAL_RUN(stage, tables)
    lenient = tables.findings.lenient
    key = (stage, lenient, repr(tables.month), digest_of([tables[name] for name in stage.needs]))
    if key not in _STEPS:
        _STEPS[key] = _USUAL_RUN(stage, replace(tables, findings=(found := Findings(lenient=lenient)))), found
    made, found = _STEPS[key]
    tables.findings.include(found.frame)
    tables.findings.checks += found.checks
    tables.findings.lacking |= found.lacking
    return dict(made)


def _judge_once(feed, rows):
    if (key := (feed.table, digest_of(rows))) not in _VERDICTS:
        _VERDICTS[key] = _USUAL_JUDGE(feed, rows)
    return _VERDICTS[key]


def judge_equal_rows_once(patch):
    patch.setattr(suites, "judged_by_great_expectations", _judge_once)


def work_equal_steps_out_once(patch):
    """Most tests change one feed of the same market. A step that sees the same rows in the same order runs once."""
    patch.setattr(Stage, "run", _run_once)
    patch.setattr(Cache, "get", lambda _, *consumed: _FEEDS.get(*consumed) if consumed[0] is _parsed else None)
    patch.setattr(Cache, "put", lambda _, entry, *consumed: consumed[0] is _parsed and _FEEDS.put(entry, *consumed))


def settle_without_dagster(source, store, month, **_):
    """The same steps, gates and seal, for tests that are about what is sealed. Dagster's records take half a run."""
    work, listing = WorkFolder(store, month), Listings(source, StoreCache(store))[month]
    source = as_billed(source, store)
    empty = MonthTables(month, {}, cache=StoreCache(store), source=source, sealing=True, memo=work.memo)
    for node in nodes_for(listing.rules, listing.customers):
        if isinstance(node.work, Stage) and (findings := judged(node, node.work, work, empty)[1]).blocked:
            return Outcome(month, refusal=findings.report())
    version, new, warnings = seal(month, work, store, "no run")
    return Outcome(month, version.number, new, tuple(warnings.lines(blocks=False)))


def judge_beforehand(inputs, store, month):
    """Leave the suites' verdicts in the store's cache, so that another process need not import Great Expectations."""
    FEEDS_STAGE.run(MonthTables(month, {}, cache=StoreCache(store), source=FolderSource(inputs), sealing=True))
