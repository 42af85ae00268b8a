"""A study's report: one HTML file that needs no other, and no network."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from homogen.driver.page import document, element, fragment, picture_html, table_html
from homogen.driver.study import Record, StudyExtension
from homogen.study import plots
from homogen.study.results import StudyResults, table_of

_STYLE = ".homogen table { white-space: nowrap }"


def _section(title: str, figure: Figure | None) -> str:
    return "" if figure is None else f"{element('h2', title)}\n{picture_html(figure, title)}"


def _figures(records: Sequence[Record], extension: StudyExtension) -> list[str]:
    figures = {"Error against resolution and time": plots.errors(records)}
    for key in dict.fromkeys(key for record in records for key in record["sweep"]):
        figures |= plots.value_against(key, records, extension)
    figures["Convergence, on the finest grids"] = plots.histories(records)
    return [_section(*item) for item in (figures | extension.figures(records)).items()]


def as_html(results: StudyResults, records: Sequence[Record], extension: StudyExtension) -> str:
    """`records` are the runs with their samples."""
    title = results.title or "homogen study"
    meaning = (
        f"The error is {extension.error_meaning}, against the reference “{results.reference}”. "
    )
    about = meaning if results.reference else ""
    notes = [
        element("li", f"Run {number}: {text}")
        for number, record in enumerate(records, 1)
        for text in record["notes"]
    ]
    versions = ", ".join(f"{name} {version}" for name, version in results.versions.items())
    parts = [
        element("h1", title),
        element("p", f"{about}Times include set-up."),
        table_html(table_of(results, brief=True)),
        f"<ul>{''.join(notes)}</ul>" if notes else "",
        *_figures(records, extension),
        element("footer", versions),
    ]
    return document(title, fragment(parts, _STYLE))
