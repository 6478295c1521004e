"""What a number format shows: a number, a percent, a month, a day or a time."""

import re
from collections.abc import Iterable, Mapping

# A workbook names these by number alone. Those from 27 to 36 and from 50 to 58 vary among East Asian locales.
_BUILT_IN = {
    **dict.fromkeys((9, 10), "0%"),
    **dict.fromkeys((14, 15, 16, *range(27, 32), 36, 50, 51, 54, 57, 58), "m/d/yy"),
    17: "mmm-yy",
    **dict.fromkeys((*range(18, 23), 32, 33, 45, 46, 47), "h:mm"),
}
_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]|(?<=[s\]])\.0+')  # and a second's decimals


def shown_by(code: str) -> str:
    code = _LITERALS.sub("", code.lower())
    if "%" in code:
        return "percent"
    code = code.partition(";")[0]
    if re.search("[0#?]|general|standard", code) or not re.search("[ymdhs]", code):
        return "number"
    if re.search(r"[hs\[]", code):
        return "time"
    return "month" if "y" in code and "m" in code and "d" not in code else "day"


def shown_by_style(formats: Iterable[int], codes: Mapping[int, str]) -> dict[int, str]:
    """From the number of each of Excel's cell styles' format, and the codes that the workbook spells out."""
    return {at: shown_by(codes.get(form) or _BUILT_IN.get(form, "")) for at, form in enumerate(formats)}
