"""A settings.toml with an answer to each question about the files, to review."""

import json
from collections.abc import Iterable

import tomlkit
from tomlkit.exceptions import TOMLKitError

from tccsettle.core.findings import Question, Refusal, plain
from tccsettle.feeds.choices import line_of
from tccsettle.feeds.settings_file import COLUMNS, FILE


def draft_settings(present: str, questions: Iterable[Question]) -> str:
    """All that is `present` stays. An answer that the files do not bear out is left as a comment."""
    try:
        document = tomlkit.parse(present)
        for question in {question.answers: question for question in questions}.values():
            for at, answer in enumerate(question.answers):
                chosen, about = question.likely and at == 0, plain(question.about)
                if answer.column:
                    columns = document.setdefault(COLUMNS, tomlkit.table())
                    columns.add(tomlkit.comment(about))
                    if chosen:
                        columns[answer.entries[0]] = answer.column
                    else:
                        columns.add(tomlkit.comment(plain(line_of(answer))))
                    continue
                listed = document.setdefault(answer.setting, tomlkit.array())
                listed.add_line(comment=f"{about}; {plain(answer.purpose)}:")
                for entry in answer.entries:
                    if chosen:
                        listed.add_line(entry)
                    else:
                        listed.add_line(comment=f"{json.dumps(entry)},")
        for listed in (item for item in document.values() if isinstance(item, tomlkit.items.Array)):
            if "#" in listed.as_string().rpartition("\n")[2] or "\n" in listed.as_string()[:-2]:
                listed.add_line(indent="")
    except (TOMLKitError, AttributeError, TypeError):
        raise Refusal(f"{FILE} has a fault, so it cannot be added to; correct that first") from None
    return tomlkit.dumps(document)
