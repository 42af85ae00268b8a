"""A study's report: one HTML file that needs no other, and no network."""

import base64
import html
import io
from collections.abc import Sequence

from matplotlib.figure import Figure

from homogen.study import plots
from homogen.study.reference import Record, series
from homogen.study.results import StudyResults, table_of

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #222 }
body { max-width: 1050px; margin: 2em auto; padding: 0 1em }
h2 { margin-top: 1.8em; font-size: 1.15em } img { max-width: 100% } div { overflow-x: auto }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; white-space: nowrap }
th, td { font-size: .9em; padding: .2em .6em; text-align: left; border-bottom: 1px solid #ddd }
footer { margin-top: 2em; color: #666; font-size: .85em }
"""


def _section(title: str, figure: Figure | None) -> str:
    if figure is None:
        return ""
    picture, title = io.BytesIO(), html.escape(title)
    figure.savefig(picture, format="png", dpi=100)
    source = f"data:image/png;base64,{base64.b64encode(picture.getvalue()).decode()}"
    return f'<h2>{title}</h2>\n<img alt="{title}" src="{source}">'


def _figures(records: Sequence[Record]) -> list[str]:
    sections = [_section("Error against resolution and time", plots.errors(records))]
    for key in dict.fromkeys(key for record in records for key in record["sweep"]):
        sections.append(_section(f"K against {key}", plots.conductivity_against(key, records)))
    sections.append(_section("Gap from neumann to dirichlet", plots.gaps(records)))
    finest = {
        name: max(group, key=lambda record: record["points"])
        for name, group in series(records).items()
    }
    unfinished = {
        f"{r['method']} (not converged)": r for r in records if r["status"] == "not converged"
    }
    if finest or unfinished:
        sections.append(
            _section("Convergence, on the finest grids", plots.histories(finest | unfinished))
        )
    if finest:
        field = "T less the applied ramp" if any(r.get("conductivity") for r in records) else "T"
        sections.append(_section("Profiles through the centre", plots.profiles(finest)))
        sections.append(_section(f"Mid-planes: {field}", plots.planes(finest)))
    return sections


def as_html(results: StudyResults, records: Sequence[Record]) -> str:
    """`records` are the runs with their samples."""
    title = html.escape(results.title or "homogen study")
    meaning = "the greatest error in T"
    if any(record.get("conductivity") for record in records):
        meaning = "the greatest relative error on K's diagonal"
    about = (
        f"The error is {meaning}, against the reference “{results.reference}”. "
        if results.reference
        else ""
    )
    notes = [
        f"<li>Run {number}: {html.escape(text)}</li>"
        for number, record in enumerate(records, 1)
        for text in record["notes"]
    ]
    versions = ", ".join(f"{name} {version}" for name, version in results.versions.items())
    parts = [
        f'<!doctype html>\n<html lang="en">\n<meta charset="utf-8">\n<title>{title}</title>',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<style>{_STYLE}</style>\n<h1>{title}</h1>",
        f"<p>{html.escape(about)}Times include set-up.</p>",
        f"<div>{table_of(results, brief=True).html()}</div>",
        f"<ul>{''.join(notes)}</ul>" if notes else "",
        *_figures(records),
        f"<footer>{html.escape(versions)}</footer>\n</html>",
    ]
    return "\n".join(filter(None, parts))
