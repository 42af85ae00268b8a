"""Run the parts of a report, each of which may fail alone."""

import inspect
import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from homogen.core.errors import HomogenWarning, InputError, collect_notes
from homogen.core.numbers import parse_axes
from homogen.core.path import with_home
from homogen.driver.choice import check_tolerance
from homogen.driver.driver import Driver, Progress
from homogen.driver.physics import Physics
from homogen.driver.section import Section
from homogen.driver.sheet import Content, Failure, Sheet
from homogen.geometry.image import Image
from homogen.geometry.labels import listed
from homogen.geometry.sample import named_labels
from homogen.reports.findings import Findings
from homogen.reports.result import Report
from homogen.reports.sample import describe_sample
from homogen.reports.subvolumes import study_subvolumes
from homogen.runtime.threads import use_threads


@dataclass(frozen=True)
class Request:
    """What the user asked for, other than the sections' own settings."""

    image: Image
    name: str
    pore: Any
    axes: Any
    solving: Mapping[str, Any]
    """`tol` and `max_iter`."""
    threads: int | None
    progress: Progress | None
    command: str
    cropped: bool
    notes: Sequence[str]
    """Those of the reading."""


def keywords_of(section: Section) -> list[str]:
    parameters = inspect.signature(section.physics).parameters.values()
    return [p.name for p in parameters if p.kind is p.KEYWORD_ONLY]


def name_of(image: str | os.PathLike[str]) -> str:
    """That of the file or the folder; for a pattern of slices, that of their folder."""
    path = Path(os.path.abspath(with_home(image)))
    return path.name if path.exists() or not path.parent.is_dir() else path.parent.name


def _start(request: Request) -> Findings:
    """Refuse what would fail every part."""
    image, tol = request.image, request.solving["tol"]
    if len(image.shape) < 2:
        raise InputError("a report needs a 2D or 3D image, and this one is 1D")
    if tol is not None:
        check_tolerance(tol)
    if (limit := request.solving["max_iter"]) is not None and limit < 1:
        raise InputError(f"max_iter must be at least 1, not {limit}")
    axes = None if request.axes is None else parse_axes(request.axes, len(image.shape))
    with collect_notes() as notes:
        pore = tuple(named_labels(image, listed(request.pore), "pore"))
    found = Findings(image, request.name, pore, axes, request.command)
    found.sample.notes.extend(dict.fromkeys([*request.notes, *image.notes, *notes]))
    return found


def _warn(content: Content, said: set[str]) -> None:
    """Pass on at once what is new, so that the user can stop a long run."""
    failed = [f"{failure.part} failed: {failure.reason}" for failure in content.failures]
    for text in [*(text for text in content.notes if text in content.warned), *failed]:
        if text not in said:
            said.add(text)
            warnings.warn(text, HomogenWarning, stacklevel=5)


def _question(section: Section, sheet: Sheet, settings: Mapping[str, Any]) -> Physics | None:
    own = {name: settings[name] for name in keywords_of(section) if name in settings}
    if (physics := section.physics(sheet, **own)) is not None:
        physics.check(Driver(physics.kind, physics.default_tol))
    return physics


def _fill(
    found: Findings,
    request: Request,
    sections: Sequence[Section],
    settings: Callable[[Section], Mapping[str, Any]],
) -> None:
    def sheet_for(content: Content) -> Sheet:
        asked = found.image, found.pore, found.axes
        return Sheet(*asked, content, request.solving, request.progress)

    said: set[str] = set()
    work = []
    # Every check comes before the first solve.
    for section in sections:
        content, physics = Content(section.title), None
        with content.attempt(section.title):
            physics = _question(section, sheet_for(content), settings(section))
        if physics is not None or content.failures:
            found.sections[section.name] = content
        if physics is not None:
            work.append((section, content, physics))
        _warn(content, said)
    with found.sample.attempt("The description of the sample"):
        describe_sample(sheet_for(found.sample), request.cropped)
    _warn(found.sample, said)
    for section, content, physics in work:
        with content.attempt(section.title):
            section.write(sheet_for(content), physics)
        _warn(content, said)
    study_subvolumes(found, request.solving, request.progress)
    _warn(found.size, said)


def make_report(
    request: Request,
    sections: Sequence[Section],
    settings: Callable[[Section], Mapping[str, Any]],
) -> Report:
    """After Ctrl-C it returns what there is, unless nothing has been solved."""
    with use_threads(request.threads):
        found = _start(request)
        try:
            _fill(found, request, sections, settings)
        except KeyboardInterrupt as interruption:
            if not any(content.record for content in found.sections.values()):
                raise
            for content in (*found.sections.values(), found.size):
                if not (content.blocks or content.record):
                    content.blocks.append(Failure(content.title, interruption))
            found.interruption = interruption
    return Report(found)
