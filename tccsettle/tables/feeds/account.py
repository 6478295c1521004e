"""The tables that say which files were read, and what was left out."""

from dataclasses import replace

from tccsettle.core.schema import HOUR, SOURCE, Column, Table, keyword, number, text

READ, LEFT_OUT, REFUSED = "read", "left_out", "refused"
INPUT_ACCOUNT = Table(
    "input_account",
    "Every folder, file, zip member, sheet, column and row under the inputs: read, or left out for a reason.",
    (
        text("file", "The folder, file or zip member."),
        keyword("part", "What this row is about.", "folder", "file", "sheet", "column", "rows"),
        text("name", "The sheet's name, the column's title, or the first few row numbers.", optional=True),
        keyword("status", "What became of it. Nothing sealed was refused.", READ, LEFT_OUT, REFUSED),
        Column("rows", "integer", "How many rows.", optional=True),
        text("reason", "Why it was left out, or what it was read as.", optional=True),
        text("feed", "The feed's table.", optional=True),
    ),
)
CUSTOMER_ACCOUNT = replace(INPUT_ACCOUNT, name="customer_account", meaning="The same, within the customer feeds.")
ACCOUNTS = (INPUT_ACCOUNT, CUSTOMER_ACCOUNT)
FEED_FILES = Table(
    "feed_files",
    "Each file that was read, and each feed that was looked for and not found.",
    (
        text("feed", "The feed's table."),
        text("file", "The file, or where the feed would be."),
        keyword(
            "status",
            "What became of it. An optional feed is `absent`, and a required one `missing`.",
            "read",
            "unreadable",
            "absent",
            "missing",
        ),
        text("sha256", "The hash of the bytes that were read.", optional=True),
        Column("bytes", "integer", "Their number.", optional=True),
    ),
    key=("feed", "file"),
)
POSTED_DAYS = Table(
    "posted_days",
    "The market days that the files of each of NYISO's daily reports cover.",
    (text("report", "NYISO's name for the report."), Column("day", "date", "A market day."), SOURCE[0]),
    key=("report", "day", "source_file"),
)
UNMODELLED = Table(
    "unmodelled",
    "The posted constraints, outages, awards and contracts that are left out, since the model lacks what they name.",
    (
        text("feed", "The feed's table."),
        text("posted", "The posted name. A constraint's has its contingency too."),
        replace(HOUR, meaning="A constraint's hour.", optional=True),
        number("stake", "The dollars at stake. A constraint's are its posted cost."),
        text("unit", "What those dollars are."),
        *SOURCE,
    ),
)
