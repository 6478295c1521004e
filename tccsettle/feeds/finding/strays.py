"""Judges what stands beside the feeds by what it holds.

It matters if it fits a feed that has no file, or fits a feed and is named for it.
"""

import filecmp
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from tccsettle.core.months import Month
from tccsettle.feeds.account import DECLARED, NOT_NEEDED, Account
from tccsettle.feeds.finding.fits import Fit, fits_in
from tccsettle.feeds.finding.names import OLD, means_another_period, near_name, says, undated
from tccsettle.feeds.finding.paths import DOCUMENT, MARKER, files_under, is_marker, label, part_of
from tccsettle.feeds.formats import SUFFIXES, suffix_of
from tccsettle.feeds.networks import NETWORK_FORMATS
from tccsettle.tables.feeds.feed import Feed

Found = dict[Feed, list[Path]]


@dataclass
class Strays:
    """Those of one folder. `own` are its feeds, and those that are `wanted` may gain files in `found`."""

    root: Path
    account: Account
    found: Found  # here, and in the folders so far
    month: Month | None = None
    own: Sequence[Feed] = ()
    wanted: Sequence[Feed] = ()
    meant: str = ""  # the folder that a stray has nearly the name of
    _lacking: list[Feed] = field(default_factory=list)

    def judge(self, paths: Sequence[Path]) -> None:
        account, held = self.account, {}
        self._lacking = [feed for feed in self.wanted if feed not in self.found]
        for path in paths:
            name = label(self.root, path)
            if account.choices.skips_file(name) or is_marker(name):
                account.leave(part_of(path), name, DECLARED if account.choices.skips_file(name) else MARKER)
            else:
                held[path] = fits_in(self.root, path, self.own, self._lacking, account.choices)
                self._take(path, held[path])
        read = {file for files in self.found.values() for file in files}
        for path, fits in held.items():
            name, partly_read = label(self.root, path), any(path in (file, *file.parents) for file in read)
            left = [fit for fit in fits if fit.file not in self.found.get(fit.feed, ())]
            needed = [fit for fit in left if fit.feed in self.wanted or fit.feed not in self.own]
            if any(self._refuses(path, fit, partly_read) for fit in needed) or partly_read:
                continue
            table = path.is_dir() or suffix_of(name) in SUFFIXES
            reason = NOT_NEEDED if left and not needed else "no part of the inputs" if table else DOCUMENT
            account.leave(part_of(path), name, reason)
            near = near_name(path.name, [feed.name for feed in self._lacking if feed not in self.found])
            if near and not fits and len(undated(path.name.partition(".")[0])) <= len(near):
                account.findings.notice(f"not read: it has the name of {near}, but not its columns", name)

    def _is_past(self, path: Path, fit: Fit) -> bool:
        other = self.month is not None and means_another_period(path.name, self.month)
        return other or says(f"{label(path.parent, fit.file)} {fit.sheet}", OLD)

    def _take(self, path: Path, fits: list[Fit]) -> None:
        """What the user says counts, and what has the name and columns of a feed that has no other file."""
        name, choices = label(self.root, path), self.account.choices
        for fit in fits:
            readable = suffix_of(fit.file.name) in (*SUFFIXES, *NETWORK_FORMATS)
            plain = fit.whole and fit.dated and fit.feed in self._lacking and readable and not self._is_past(path, fit)
            if fit.feed in self.wanted and (plain or choices.counts(name) or choices.counts(name, fit.sheet or name)):
                of_one_feed = all(other.feed is fit.feed for other in fits)
                files = files_under(
                    self.root, path if of_one_feed else fit.file, fit.feed, self.account.of(fit.feed.table)
                )
                self.found[fit.feed] = list(dict.fromkeys([*self.found.get(fit.feed, ()), *files]))

    def _refuses(self, path: Path, fit: Fit, partly_read: bool) -> bool:
        account, feed, name, files = self.account, fit.feed, label(self.root, path), self.found.get(fit.feed, [])
        if any(file.is_file() and filecmp.cmp(fit.file, file, shallow=False) for file in files):
            return False
        sheet, past = fit.sheet if partly_read else None, self._is_past(path, fit)
        why = f"the sheet {sheet!r} is " * bool(sheet)
        why += f"not read, but it has {'the' if fit.whole else 'the name, and not all the'} columns of {feed.name}"
        answers, remedy, blocks = [account.out(name, sheet)], "", fit.named and not past
        if feed not in self.own:
            remedy, blocks = (
                f"if it counts, move it to {self.meant or feed.place}",
                blocks or bool(self.meant and not past),
            )
        elif files:
            why += f", as {label(self.root, files[0])} does"
            answers.append(account.too(name, sheet))
        else:
            why, blocks = f"{why}, which has no file here", True
            if suffix_of(fit.file.name) in (*SUFFIXES, *NETWORK_FORMATS):
                answers.insert(past, account.too(name, sheet))
            else:
                remedy = f"if it counts, save it as {feed.name}.csv"
        likely = not blocks or (feed in self.own and not files and fit.whole)
        part = "sheet" if sheet else part_of(path)
        account.ask(part, name, why, *answers, name=sheet, remedy=remedy, likely=likely, blocks=blocks)
        return blocks
