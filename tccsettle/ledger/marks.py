"""The billing cycle: a month's initial settlement, its true-ups and its close-out."""

from filelock import FileLock, Timeout

from tccsettle.core.findings import Refusal
from tccsettle.core.months import Month
from tccsettle.ledger.initial import against_the_mark
from tccsettle.ledger.round_copies import Holder, about, other_copies
from tccsettle.ledger.verify import damage
from tccsettle.store.journal import CLOSE_OUT, INITIAL, LABELS, MARK, TRUE_UP, Entry
from tccsettle.store.store import Store
from tccsettle.store.version import Version

_WAIT_SECONDS = 5  # an asset that only reads a month holds its lock for a moment


def _replaced(version: Version, label: str, marks: list[Entry], *, move: bool) -> Entry | None:
    """The mark that a new one takes the place of. Only true-ups can be several."""
    own = [mark for mark in marks if mark["label"] == label]
    if move and not own:
        raise Refusal(f"{version.month} has no version marked {label}, so there is nothing to move; leave --move out")
    if own and not move and label != TRUE_UP:
        raise Refusal(
            f"{version.month} version {own[-1]['version']} is marked {label} already; "
            "if that was a mistake, give --move, and say why with --note"
        )
    return own[-1] if move else None


def _demand_order(version: Version, label: str, marks: list[Entry]) -> None:
    for mark in marks:
        comes_later = LABELS.index(label) >= LABELS.index(mark["label"])
        if version.number < mark["version"] if comes_later else version.number > mark["version"]:
            raise Refusal(
                f"{version} cannot be marked {label}, since version {mark['version']} is marked {mark['label']}. "
                "The order is initial, true-up, close-out; `mark --move` moves a label that is on the wrong version"
            )


def mark(version: Version, label: str, note: str | None, *, move: bool = False, force: bool = False) -> bool:
    """Label a version. It is False if the version had that label already, and nothing is added to the journal."""
    store, month = version.store, version.month
    if faults := list(damage(version)):
        raise Refusal("\n  ".join([f"{version} is damaged, so it cannot be marked:", *faults]))
    try:
        with FileLock(store.lock_path(month), _WAIT_SECONDS), store.writing(month) as journal:
            marks = journal.read().marks(month)
            if any((mark["label"], mark["version"]) == (label, version.number) for mark in marks):
                return False
            old = _replaced(version, label, marks, move=move)
            _demand_order(version, label, [mark for mark in marks if mark is not old])
            if label != INITIAL and (wrong := against_the_mark(version)):
                raise Refusal(f"{wrong} Then mark the new version.")
            copies = other_copies(store, Holder.of(version))
            if (
                label == CLOSE_OUT
                and not force
                and (own := [it.words for it in copies if it.month == month and it.billed])
            ):
                raise Refusal(f"{'. '.join(own)}. Then mark the current version, or give --force to close out this one")
            facts = {"replaces": old and old["hash"], "found_then": about([month], copies)}
            journal.append(version.entry(MARK, label=label, note=note, **{key: it for key, it in facts.items() if it}))
    except PermissionError as error:
        raise Refusal(
            f"a mark is written to the store, but {error.filename} cannot be written; get permission"
        ) from None
    except Timeout:
        raise Refusal(f"{month} is being run; look at its history when that has ended, and mark it then") from None
    return True


def closed_out(store: Store, month: Month) -> str:
    """What to say of a month that is closed out, and nothing for any other."""
    number = store.journal.read().marked(month, CLOSE_OUT)
    return f"{month} was closed out at version {number}" if number else ""


def demand_open(store: Store, month: Month) -> None:
    if closed := closed_out(store, month):
        raise Refusal(f"{closed}; only `tccsettle run --month {month}`, for that month alone, settles it again")
