"""Numbers as people write them: decimal commas, separators, units, durations, NA spellings."""

import re

MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "n.a", "#n/a", "#na", "#nv", "<na>", "nan", "-nan", "null", "\\n"}
    | {"none", "nil", "missing", "-", "--", "---", "–", "—", ".", "?"}
)
NOT_A_NUMBER = "is not a number. Correct it, or leave it empty if the replication is missing"
TRUTH = {"true": 1.0, "false": 0.0}
OTHER_MARK = {".": ",", ",": "."}
#: A sign, perhaps with its country's letters; or a code, before a space or a fraction.
_SIGN = "[A-Z]{0,3}[$€£¥₹₩₽₺₪₱₫฿]"
_CODE = r"USD|EUR|GBP|CHF|[CA][AU]D|[SND][EOK]K|JPY|CNY|INR|BRL|MXN|PLN|CZK|ZAR|NZD|SGD|HKD|KRW"
_CODE += r"|(?:Rs|kr|Fr|S/)\.?|R[Mp]|zł|Kč|Ft"
is_currency = re.compile(f"{_SIGN}|{_CODE}").fullmatch
_TIMES = {1e-9: "ns nanoseconds", 1e-6: "us µs μs microseconds", 1e-3: "ms msec milliseconds"}
_TIMES |= {1.0: "s sec secs second seconds", 60.0: "min mins minute minutes"}
_TIMES |= {3600.0: "h hr hrs hour hours", 86400.0: "d day days"}
SECONDS = {unit: size for size, units in _TIMES.items() for unit in units.split()}
#: After a whole number any other word makes a label, as in "2 nurses".
UNIT = re.compile(
    rf"(?:{'|'.join(SECONDS)}|[kKMGT]?i?B|[kcm]?m|[km]?g|[kM]?(?:Wh?|J|Hz)|ops)"
    rf"(?:/\w+)?|{_CODE}"
)
#: 1.234 and 1,234 each have two readings.
TWO_WAYS = re.compile(r"[+-]?[1-9]\d?\d?[.,]\d{3}")

_SIGNS = str.maketrans("−–－\xa0\u202f\u2009’．０１２３４５６７８９", "---   '.0123456789")
_CURRENCY = re.compile(rf"^([+-]?)({_SIGN}|(?:{_CODE})(?=\s|[\d,]+[.,]\d))\s*|\s?({_SIGN})$")
_NUMERAL = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d?\d?([ '{other}])\d{{3}}(?:\1\d{{3}})*)"
        rf"(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][+-]?\d+)?|[+-]?(?i:inf|infinity)",
        re.ASCII,
    )
    for mark, other in OTHER_MARK.items()
}
_CLOCK = re.compile(r"(?:(\d+) days?,? )?(?:(\d+):)?(\d+):([0-5]\d(?:[.,]\d+)?)", re.ASCII)
_LAPSE = re.compile(r"([0-9]+(?:[.,][0-9]+)?) ?(d|h|min|ms|m|s) ?")
_MEASURE = re.compile(r"(.*[0-9]) ?([^\W\d_][^\W\d]*(?:/\w+)?|°[CF])")


def bare(cell: str) -> str:
    if cell.isascii() and "$" not in cell and not cell[:1].isalpha():
        return cell.strip()
    return _CURRENCY.sub(r"\1", cell.translate(_SIGNS).strip())


def read_number(cell: str, decimal: str) -> float | None:
    if cell.isascii() and cell.replace(decimal, "", 1).isdigit():  # most are, and this is quick
        return float(cell.replace(",", "."))
    text = bare(cell)
    found = _NUMERAL[decimal].fullmatch(text.removesuffix("%").rstrip())
    if found is None:
        return None
    digits = found[0].replace(found[1], "") if found[1] else found[0]
    number = float(digits.replace(",", "."))
    return float(f"{number / 100:.15g}") if text.endswith("%") else number


def any_number(cell: str) -> float | None:
    """The value under either decimal mark, for while the mark is not known."""
    number = read_number(cell, ".")
    return read_number(cell, ",") if number is None else number


def any_quantity(cell: str) -> tuple[float, str] | None:
    return read_quantity(cell, ".") or read_quantity(cell, ",")


def is_missing(cell: str) -> bool:
    return cell.strip().casefold() in MISSING


def read_quantity(cell: str, decimal: str) -> tuple[float, str] | None:
    """A number and its mark: a unit, "%", a currency, "," for a doubtful thousand, or nothing."""
    if (text := bare(cell))[:1].isalpha() and text[0] not in "iI":
        return None
    sign = text != cell and _CURRENCY.search(cell.translate(_SIGNS).strip())
    currency = sign[2] or sign[3] if sign else ""
    if (number := read_number(cell, decimal)) is not None:
        grouped = OTHER_MARK[decimal] in text and TWO_WAYS.fullmatch(text)
        return number, "%" if text.endswith("%") else "," if grouped else currency
    if len(text) > 60:
        return None
    if currency and text == "-":  # an accountant's zero, and below, an accountant's negative
        return 0.0, currency
    if (inner := re.fullmatch(r"\(([^()+-]+)\)(%?)", text)) is not None:
        number = read_number(inner[1] + inner[2], decimal)
        currency = currency or "".join(re.findall(_SIGN, text)[:1])
        return None if number is None else (-number, "%" if "%" in text else currency)
    if clock := _CLOCK.fullmatch(text):
        parts = [float(part.replace(",", ".")) for part in clock.groups("0")]
        return 86400 * parts[0] + 3600 * parts[1] + 60 * parts[2] + parts[3], "s"
    if len(lapses := _LAPSE.findall(text)) > 1 and not _LAPSE.sub("", text):  # 1m30s
        return sum(float(n.replace(",", ".")) * SECONDS.get(unit, 60) for n, unit in lapses), "s"
    found = _MEASURE.fullmatch(text)
    if found and (decimal in found[1] or UNIT.fullmatch(found[2])):
        number = read_number(found[1], decimal)
        return None if number is None else (number, found[2])
    return None
