"""The figures that the report of any physics has."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from homogen.driver.chart import Panel, chart
from homogen.driver.study import Record, StudyExtension, finest, series
from homogen.study.results import cost


def errors(records: Sequence[Record]) -> Figure | None:
    def against(key: str) -> Panel:
        options = {"xlabel": key, "ylabel": "error", "xscale": "log", "yscale": "log"}
        return lambda runs: ([r[key] for r in runs], [r["error"] for r in runs]), options

    measured = series([record for record in records if record.get("error")])
    return chart(measured, against("resolution"), against("seconds"))


def value_against(key: str, records: Sequence[Record], extension: StudyExtension) -> dict[str, Any]:
    """The first number of the physics' columns, and the cost, against a swept number."""
    swept = [r for r in records if r["converged"] and isinstance(r["sweep"].get(key), int | float)]
    cells = extension.columns(swept[0], brief=True) if swept else {}
    if not (name := next((name for name in cells if isinstance(cells[name], float)), None)):
        return {}
    values = [record["sweep"][key] for record in swept]
    if len(set(values)) < 2:
        return {}
    counts = [cost(record, "applications") or 0 for record in swept]
    across = {"xlabel": key, "xscale": "log" if 0 < 8 * min(values) <= max(values) else "linear"}
    scale = "log" if max(counts) > 20 * max(min(counts), 1) else "linear"

    def panel(height: Any, **options: str) -> Panel:
        return lambda runs: (
            [r["sweep"][key] for r in runs],
            [*map(height, runs)],
        ), across | options

    figure = chart(
        series(swept, [key]),
        panel(lambda r: extension.columns(r, brief=True).get(name), ylabel=name),
        panel(lambda r: cost(r, "applications"), ylabel="operator applications", yscale=scale),
    )
    return {f"{re.sub(' ?(xx|yy|zz)$', '', name)} against {key}": figure}


def histories(records: Sequence[Record]) -> Figure | None:
    def points(record: Record) -> Any:
        history = np.array(next(iter(record["convergence"].values()))["history"], float)
        return np.arange(1, history.size + 1), np.fmax(history, 1e-17)

    unfinished = {
        f"{r['method']} (not converged)": r for r in records if r["status"] == "not converged"
    }
    options = {"xlabel": "iteration", "ylabel": "estimated error", "yscale": "log"}
    shown = {name: r for name, r in (finest(records) | unfinished).items() if points(r)[0].size}
    return chart(shown, (points, options), markersize=3)
