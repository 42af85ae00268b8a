"""Run a batch: check every sample, solve those that are not saved, and keep the table current."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from functools import partial

from homogen.core.errors import InputError, note
from homogen.driver.study import Record
from homogen.study.batch.job import Attempt, Job
from homogen.study.batch.samples import Samples
from homogen.study.batch.sheet import Sheet
from homogen.study.batch.table import table_of_samples
from homogen.study.processes import Processes

Progress = Callable[[str, Record, int, int], None]
# With thousands of small samples, rewriting the table after each would outlast the solves.
_REST_PER_WRITE = 4


def _some(names: Iterable[object]) -> str:
    listed = [str(name) for name in names]
    return ", ".join(listed[:8]) + (f" and {len(listed) - 8} more" if len(listed) > 8 else "")


class Batch:
    def __init__(self, job: Job, samples: Samples, sheet: Sheet) -> None:
        self._job, self._samples, self._sheet = job, samples, sheet
        self._attempts = {name: Attempt() for name in samples.paths}
        self._next_write = 0.0

    @property
    def records(self) -> dict[str, Record]:
        return {name: self._attempts[name].record for name in self._samples.paths}

    def run(self, jobs: int, progress: Progress) -> None:
        # Even one job has a process, so that a crash or a lack of memory costs only its sample.
        with closing(Processes(jobs)) as processes:
            self._check(processes)
            try:
                self._solve(processes, progress)
            finally:
                self._write()
        if len(units := {r["unit"] for r in self.records.values() if r.get("unit")}) > 1:
            text = (
                f"the samples' lengths are in {_some(sorted(units))}; --unit converts them to one"
            )
            note(text, warn=True)

    def _attempt(self, processes: Processes, names: list[str], solve: bool) -> Iterator[str]:
        paths = [self._samples.paths[name] for name in names]
        tasks = {i: partial(self._job.attempt, path, solve) for i, path in enumerate(paths)}
        for index, answer in processes.results(tasks, keep=not solve):
            if isinstance(answer, BaseException):
                self._attempts[names[index]].fail(answer)
            else:
                self._attempts[names[index]] = answer
            yield names[index]

    def _check(self, processes: Processes) -> None:
        """The earlier table stays until every sample is known, so that no finished row is lost."""
        samples = self._samples
        for name in self._attempt(processes, list(samples.paths), solve=False):
            attempt = self._attempts[name]
            saved = attempt.key and self._sheet.store.find(attempt.key)
            if saved and saved["converged"]:
                attempt.outcome, attempt.reused = saved, True
        samples.drop_data_files({name: item.sources for name, item in self._attempts.items()})
        if samples.passed_over:
            note(f"passed over: {_some(sorted(samples.passed_over))}")
        if samples.stacks:
            note(f"taken as stacks of slices: {_some(samples.stacks)}")
        if samples.may_be_slices:
            note("each 2D file is a sample; if they are slices of one, name the folder above")
        if gone := [name for name in self._sheet.earlier_samples if name not in samples.paths]:
            note(f"no longer among the samples, and so not in the table: {_some(gone)}", warn=True)

    def _solve(self, processes: Processes, progress: Progress) -> None:
        records = self.records
        pending = [name for name in records if records[name]["status"] == "pending"]
        settled = [name for name in records if records[name]["status"] != "pending"]
        self._write_in_passing()
        for number, name in enumerate(settled, 1):
            progress(name, records[name], number, len(records))
        for number, name in enumerate(self._attempt(processes, pending, True), len(settled) + 1):
            attempt = self._attempts[name]
            if attempt.key and attempt.outcome["converged"]:
                self._sheet.store.save(attempt.key, attempt.outcome)
            self._write_in_passing()
            progress(name, attempt.record, number, len(records))

    def _write(self) -> None:
        self._sheet.write(table_of_samples(self.records, self._job.command, brief=False))

    def _write_in_passing(self) -> None:
        """A table that a spreadsheet has locked or changed does not stop the solves."""
        if (started := time.monotonic()) < self._next_write:
            return
        try:
            self._write()
        except InputError as error:
            note(f"{error}. The results are still being saved", warn=True)
        self._next_write = started + (1 + _REST_PER_WRITE) * (time.monotonic() - started)
