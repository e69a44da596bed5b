"""Claims: what a paper says, what we compute, and a verdict that follows from the two."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from codedaccess import _checks
from codedaccess.montecarlo._estimate import Estimate, as_estimate
from codedaccess.present import _page

REPRODUCED, DIFFERS, INCONCLUSIVE = "reproduced", "differs", "inconclusive"
_WORDS = {
    "claims": {
        REPRODUCED: "✓ reproduced",
        DIFFERS: "✗ differs",
        INCONCLUSIVE: "? inconclusive at this budget",
    },
    "targets": {
        REPRODUCED: "✓ holds",
        DIFFERS: "✗ falls short",
        INCONCLUSIVE: "? inconclusive at this budget",
    },
}


@dataclass(frozen=True)
class Range:
    """The values for which a claim is true, ends included, and how the table words them."""

    low: float
    high: float
    text: str

    def __post_init__(self) -> None:
        if not self.low <= self.high:
            raise ValueError(f"low must not exceed high, got {self.low} and {self.high}")

    def verdict(self, ours: Estimate) -> str:
        """Reproduced if the whole interval is inside, differs if all of it is outside."""
        if self.low <= ours.low and ours.high <= self.high:
            return REPRODUCED
        return DIFFERS if ours.high < self.low or self.high < ours.low else INCONCLUSIVE


def about(value: float, tolerance: float) -> Range:
    """Within ``tolerance`` of ``value``."""
    slack = tolerance * (1 + 1e-9)
    return Range(value - slack, value + slack, f"{value:g} ± {tolerance:g}")


def between(low: float, high: float) -> Range:
    """From ``low`` to ``high``."""
    return Range(low, high, f"{low:g} to {high:g}")


def at_least(value: float) -> Range:
    """``value`` or more."""
    return Range(value, math.inf, f"≥ {value:g}")


def at_most(value: float) -> Range:
    """``value`` or less."""
    return Range(-math.inf, value, f"≤ {value:g}")


def above(value: float) -> Range:
    """Strictly more than ``value``."""
    return Range(math.nextafter(value, math.inf), math.inf, f"> {value:g}")


def below(value: float) -> Range:
    """Strictly less than ``value``."""
    return Range(-math.inf, math.nextafter(value, -math.inf), f"< {value:g}")


class Claims:
    """The claims of one paper, collected with ``add`` and displayed with ``show``."""

    _kind = "claims"

    def __init__(self) -> None:
        self._records: dict[tuple[str, str], dict[str, str]] = {}

    def add(
        self,
        statement: str,
        quantity: str,
        ours: Estimate | float,
        holds: Range,
        *,
        expected: str = REPRODUCED,
        note: str = "",
        conclusive: bool = True,
    ) -> None:
        """Record a claim. Adding the same statement and quantity again replaces it.

        :param statement: what is claimed, in words.
        :param quantity: what we compute to test it.
        :param ours: its value, with an interval if it is simulated.
        :param holds: the values for which the claim is true.
        :param expected: the verdict that the prose assumes, ``"reproduced"`` or ``"differs"``.
            It never changes the verdict; the tests fail when the two contradict each other.
        :param note: the cause of a difference (required when one is expected), or a caveat.
        :param conclusive: False when the budget's search is too short to settle anything.
        """
        _checks.choice("expected", expected, (REPRODUCED, DIFFERS))
        if expected == DIFFERS and not note:
            raise ValueError("note must give the cause when a claim is expected to differ")
        if isinstance(ours, bool | np.bool_) or not isinstance(holds, Range):
            raise TypeError("ours must be a number or an Estimate, and holds a Range")
        ours = as_estimate(ours)
        self._records[statement, quantity] = {
            "statement": _page.required("statement", statement),
            "quantity": _page.required("quantity", quantity),
            "holds": holds.text,
            "ours": _digits(ours),
            "verdict": holds.verdict(ours) if conclusive else INCONCLUSIVE,
            "expected": expected,
            "note": note,
        }

    def show(self) -> None:
        """Display the table."""
        records = list(self._records.values())
        plain = "\n".join(f"{r['verdict']}: {r['statement']} ({r['ours']})" for r in records)
        _page.publish(table(self._kind, records), plain, {"kind": self._kind, "rows": records})


class Targets(Claims):
    """Claims of our own, judged in the same way."""

    _kind = "targets"


def _digits(ours: Estimate) -> str:
    """Three significant digits, or four where three would hide the interval."""
    if math.isnan(ours.value):
        if ours.high < math.inf:
            return (
                f"{ours.low:.3g} to {ours.high:.3g}"
                if ours.low > -math.inf
                else f"< {ours.high:.3g}"
            )
        return f"> {ours.low:.3g}" if ours.low > -math.inf else "not found"
    return format(ours, ".4g" if ours.high - ours.low < 0.005 * abs(ours.value) else ".3g")


def table(kind: str, records: Iterable[Mapping[str, Any]]) -> str:
    """The HTML of a claims or targets table."""
    rows = []
    for record in records:
        safe = {name: _page.text(value) for name, value in record.items()}
        rows.append(
            [
                safe["statement"],
                f'{safe["quantity"]}: <span style="white-space:nowrap">{safe["holds"]}</span>',
                safe["ours"].replace(", ", ",&nbsp;"),
                f'<strong class="ca-{safe["verdict"]}">'
                f"{_WORDS[kind][record['verdict']].replace(' ', '&nbsp;', 1)}</strong>",
            ]
        )
        if safe["note"]:
            rows.append([f"<small>{safe['note']}</small>"])
    who = "The paper says" if kind == "claims" else "We say"
    return _page.table_html([who, "True if", "Computed [95%]", "Verdict"], rows)
