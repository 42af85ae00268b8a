"""Run a study: check every run, do those that are not saved yet, and write the summaries."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, cast

from homogen.core.errors import HomogenWarning, InputError
from homogen.driver.result import RESULT_FORMAT, jsonable
from homogen.driver.study import Record
from homogen.runtime.agreement import agree, agree_on_files
from homogen.runtime.communicator import Communicator
from homogen.study.execute import fingerprint, resolved
from homogen.study.model import Study
from homogen.study.plan import Run, plan
from homogen.study.reference import add_orders, reference_runs
from homogen.study.results import StudyResults, as_csv, as_json
from homogen.study.store import Store
from homogen.study.versions import all_versions
from homogen.study.workers import Workers, workers


@dataclass(frozen=True)
class _Checked:
    run: Run
    key: str
    reusable: bool
    options: dict[str, Any]
    expected: Record


def _check(study: Study, run: Run, number: int) -> _Checked:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", HomogenWarning)
            setup = resolved(run.setup)
            expected = study.reference.expected(setup.question) if study.reference else {}
    except InputError as error:
        raise type(error)(f"run {number} ({run.name}): {error}") from None
    key = fingerprint(setup)
    options = run.setup.replace(solver=setup.solver).model_dump(mode="json", exclude_none=True)
    # The options of a problem list the physics' defaults too.
    unasked = study.model_dump(mode="json", include={"interfaces", "load"})
    unasked = unasked.pop("load") | unasked if study.problem else {}
    options = unasked | options.pop("question") | options
    options = {k: v for k, v in options.items() if v is not None and k not in ("kind", "physics")}
    return _Checked(run, key or f"run-{number}", key is not None, options, expected)


def run_study(
    study: Study | str | PathLike[str],
    out: str | PathLike[str] | None = None,
    *,
    jobs: int = 1,
    comm: Any = None,
    threads: int | None = None,
    progress: Callable[[int, int, dict[str, Any]], None] | None = None,
) -> StudyResults:
    """Run a study, or its file. A run that fails is recorded, and the others go on.

    Args:
        study: A `Study`, or the path of its TOML or JSON file.
        out: A folder for results.json, results.csv and report.html. Runs that it already holds
            are not repeated.
        jobs: How many local processes to spread the runs over.
        comm: An mpi4py communicator, to spread them over its ranks.
        threads: How many each run uses. By default its share of the cores.
        progress: Called with each run's number, their count and its record.

    Returns:
        One record a run.

    Raises:
        InputError: The study is wrong. Every run is checked before the first is solved.
    """
    if not isinstance(study, Study | str | PathLike):
        raise InputError(f"run_study takes a Study or a file's path, not {type(study).__name__}")
    communicator = Communicator.of(comm)
    with communicator.together():
        if communicator.size > 1:
            _check_ranks(communicator, study, out)
        with workers(communicator, jobs, threads) as pool:
            results = _lead(study, out, pool, progress) if pool else None
        return cast(StudyResults, communicator.gather(results)[0])


def _paths(value: Any) -> Iterator[Path]:
    if isinstance(value, Path):
        yield value
    elif isinstance(value, dict | list | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _paths(item)


def _check_ranks(communicator: Communicator, study: Any, out: Any) -> None:
    """Rank 0's study is the one that runs, and each rank reads its images for itself."""
    study = study if isinstance(study, Study) else Study.from_file(study)
    setups = [run.setup for run in plan(study)]
    agree(
        communicator,
        study=[setups, study.reference, study.output],
        output=out and Path(out).absolute(),
    )
    paths = {path for item in setups for path in _paths(item.model_dump())}
    agree_on_files(communicator, "images", sorted(paths))


def _lead(study: Any, out: Any, pool: Workers, progress: Any) -> StudyResults:
    files = [] if isinstance(study, Study) else [Path(study)]
    study = study if isinstance(study, Study) else Study.from_file(study)
    runs = plan(study)
    others, extension = reference_runs(study.reference, runs), runs[0].setup.question.study
    if study.output.fields and out is None:
        raise InputError("output.fields needs a folder to write to; give `out`")
    checked = [_check(study, run, number) for number, run in enumerate(runs, 1)]
    store = None if out is None else Store(Path(out), study.output.fields, files)

    records: list[dict[str, Any]] = [{} for _ in checked]
    files_of = [store.field_file(item.key) if store else None for item in checked]

    def accept(index: int, record: dict[str, Any], reused: bool) -> None:
        item, file = checked[index], files_of[index]
        about = {
            "method": item.run.method,
            "sweep": jsonable(item.run.sweep),
            "options": item.options,
        }
        records[index] = {"format": RESULT_FORMAT} | record | about | {"reused": reused}
        if file and record["converged"]:
            records[index]["fields"] = f"fields/{file.name}"
        if item.expected and record["converged"]:
            records[index] |= extension.compare(records[index], item.expected)
        if progress:
            progress(index + 1, len(checked), records[index])

    for index, item in enumerate(checked):
        if store and item.reusable and (saved := store.find(item.key)):
            accept(index, saved, reused=True)
    work = {i: (item.run.setup, files_of[i]) for i, item in enumerate(checked) if not records[i]}
    for index, record in pool.results(work):
        if store:
            store.save(checked[index].key, record)
        accept(index, record, reused=False)

    for record, other in zip(records, others, strict=True):
        known = record if other is None else records[other]
        if known is not record and record["converged"] and known["converged"]:
            record |= extension.compare(record, known)
    add_orders(records)
    extension.relate(records)
    plain = [jsonable({k: v for k, v in record.items() if k != "samples"}) for record in records]
    reference = study.reference and study.reference.kind
    results = StudyResults(plain, study.title, reference, all_versions(), study.physics)
    if store:
        from homogen.study.report import as_html

        store.write("results.json", as_json(results))
        store.write("results.csv", as_csv(results))
        store.write("report.html", as_html(results, records, extension))
    return results
