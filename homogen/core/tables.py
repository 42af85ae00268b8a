"""Small tables, for a terminal or a web page, and the digits that they show."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from typing import Any, Literal

ESTIMATE = 1e-2
"""The `tol` that gives an estimate its two digits."""
MOST_DIGITS = 12
_MOST_ROWS = 40
_FRACTIONS_SHOWN = 12
_ROUNDING = {None: ROUND_HALF_EVEN, "lower": ROUND_FLOOR, "upper": ROUND_CEILING}


class Rounded(float):
    """A number that keeps every digit, and prints those that are known."""

    text: str

    def __str__(self) -> str:
        return self.text


def _exponent(number: float) -> int:
    """The place of the first digit. The last bits of a product such as 1e-3 × 1e-3 do not count."""
    return int(f"{number:.13e}".partition("e")[2])


def _to_place(value: float, place: int, bound: str | None = None) -> Decimal:
    context = Context(rounding=_ROUNDING[bound])
    return context.quantize(Decimal(repr(value)), Decimal(f"1e{place}"))


def _digits(value: float, tol: float, scale: float, bound: str | None) -> str:
    if not tol < 1:
        return "?"
    scale = scale or abs(value)
    if not value or (abs(value) < tol * scale and tol <= 0.1 and not bound):
        return "0"
    least = 10.0**-MOST_DIGITS * max(scale, abs(value))
    place = _exponent(max(tol * scale, least) or scale) + 1
    if rough := place > _exponent(scale):
        place = _exponent(scale)
    else:
        # 0.9999999 gets the digits of the 1 that it is shown as.
        place = max(place, _exponent(tol * float(_to_place(scale, place)) or least or scale) + 1)
    number = _to_place(value, place, bound)
    text = f"{float(number):#.{number.adjusted() - place + 1}g}" if number else "0"
    return "~" * (rough and not bound) + text.replace(".e", "e").rstrip(".")


def rounded(
    value: float | None,
    tol: float,
    scale: float | None = None,
    bound: Literal["lower", "upper"] | None = None,
) -> float | None:
    """A number that a `Table` shows without the digits that its error leaves open.

    The last digit is the lowest whose unit exceeds the error, so a `tol` of 1e-4 leaves four
    digits. What is smaller than the error shows as 0. If not even the first digit of `scale` is
    sure, a "~" says so, and from a `tol` of 1 on there is only a "?".

    Args:
        value: The number. None and NaN give None.
        tol: Its error, relative to `scale`. For a result, see `known_to`.
        scale: By default the value's own size.
        bound: If the value is a "lower" or an "upper" bound, it is rounded outwards.

    Returns:
        A float that equals `value`. Only its `str` is rounded.

    Examples:
        >>> print(rounded(0.25, 1e-4), rounded(-3.2e-9, 1e-4, 0.25), rounded(2 / 3, 1e-2))
        0.2500 0 0.67
    """
    if value is None or not math.isfinite(value):
        return None if value is None or math.isnan(value) else value
    number, size = Rounded(value), abs(float(scale or 0))
    number.text = _digits(float(value), float(tol), size, bound) if math.isfinite(size) else "?"
    return number


def known_to(record: Mapping[str, Any], *loads: str) -> float:
    """The solver's relative error in a result: `tol`, or its own estimate where it missed that.

    Args:
        record: A result's JSON record.
        *loads: Those that a value comes from; by default all.

    Returns:
        The greatest error among them. It is infinite where nothing is known.
    """
    solves = record.get("convergence", {})
    errors = [record.get("tol", 0.0), 10.0**-MOST_DIGITS]
    for solve in [solves[load] for load in loads if load in solves] or solves.values():
        errors.append(solve["tol"])
        if solve["status"] != "converged":
            unknown = solve["error"] is None or solve["status"] == "diverged"
            errors.append(math.inf if unknown or math.isnan(solve["error"]) else solve["error"])
    return max(errors)


def cell_text(value: Any) -> str:
    """A value as a table shows it: floats to six digits unless `rounded`, and a dash for None."""
    if value is None:
        return "-"
    if isinstance(value, Rounded):
        return value.text
    if isinstance(value, bool):
        return "yes" if value else "no"
    text = f"{value + 0.0:.6g}" if isinstance(value, float) else str(value)
    # Control characters in users' text must not reach a terminal.
    return "".join(character if character.isprintable() else " " for character in text)


@dataclass(frozen=True)
class Table:
    """Rows of values, which print as text or as HTML.

    Examples:
        >>> print(Table(["axis", "value"], [["x", 2 / 3], ["y", None]]).text())
        axis  value
        x     0.666667
        y     -
    """

    header: Sequence[str]
    """The columns' titles. It may be empty."""
    rows: Sequence[Sequence[Any]]
    """The cells, by row. All rows have one length."""

    def text(self) -> str:
        """The table in aligned columns, without control characters."""
        rows = [[cell_text(cell) for cell in row] for row in [self.header, *self.rows] if row]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)

    def html(self) -> str:
        """The table as an HTML element, with every cell escaped."""

        import html

        def line(tag: str, row: Sequence[Any]) -> str:
            cells = "".join(f"<{tag}>{html.escape(cell_text(cell))}</{tag}>" for cell in row)
            return f"<tr>{cells}</tr>" if row else ""

        body = "".join(line("td", row) for row in self.rows)
        return f"<table><thead>{line('th', self.header)}</thead><tbody>{body}</tbody></table>"


def image_rows(record: Mapping[str, Any], gap: str = "   ") -> list[list[Any]]:
    """An image's shape and spacing, and its fractions if the record has them."""
    unit = f" {record['unit']}" if record.get("unit") else ""
    rows = [
        ["shape", " x ".join(map(str, record["shape"]))],
        ["spacing", " x ".join(f"{step:g}" for step in record["spacing"]) + unit],
    ]
    fractions = [f"{label}: {share:.6f}" for label, share in record.get("fractions", {}).items()]
    if len(fractions) > _FRACTIONS_SHOWN:
        fractions[_FRACTIONS_SHOWN:] = [f"... {len(fractions)} labels in all"]
    return rows + [["fractions", gap.join(fractions)]] * ("fractions" in record)


def notes_table(notes: Sequence[str]) -> Table:
    return Table([], [["note", text] for text in notes])


def shortened(table: Table) -> Table:
    """Without the middle of a table that would fill a notebook's page."""
    if len(table.rows) <= _MOST_ROWS:
        return table
    gap = [f"… {len(table.rows) - 16} more", *[""] * (len(table.rows[0]) - 1)]
    return Table(table.header, [*table.rows[:8], gap, *table.rows[-8:]])
