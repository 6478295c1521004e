"""Dagster reads its home's path as a glob and as a URL, so some characters must not be in it."""

import os
import re
from contextlib import suppress
from pathlib import Path

from tccsettle.core.findings import Refusal
from tccsettle.store.files import sha256

_MISREAD = re.compile(r"[?*\[]")


def plain_path(folder: Path) -> Path:
    """The folder itself, or a link to it if Dagster would misread its path."""
    if not _MISREAD.search(str(folder)):
        return folder
    state = Path(os.environ.get("XDG_STATE_HOME") or Path("~/.local/state").expanduser()).absolute()
    link = state / "tccsettle" / sha256(os.fsencode(folder))[:16]
    if not _MISREAD.search(str(link)):
        with suppress(OSError):  # it may be there already
            link.parent.mkdir(parents=True, exist_ok=True)
            link.symlink_to(folder, target_is_directory=True)
        if link.resolve() == folder.resolve():
            return link
    raise Refusal(
        f"Dagster cannot use a path that holds ?, * or [, and {link} cannot serve as a link to {folder}; "
        "set XDG_STATE_HOME to a writable folder with a plain path"
    )
