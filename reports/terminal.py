"""Progress and headline figures in the terminal."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from rich import progress as bars
from rich.console import Console
from rich.table import Table

from tenorcube.reports.folder import REPORT
from tenorcube.reports.limits import limit_checks
from tenorcube.reports.sections import all_warnings
from tenorcube.schemas.progress import Progress
from tenorcube.schemas.results import RunOutcome, show


def _console(stderr: bool) -> Console:
    """Users' text is printed as it is, never read as markup."""
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False)


class _Bars:
    def __init__(self, display: bars.Progress) -> None:
        self._display = display

    def start(self, label: str, total: int) -> Callable[[], None]:
        task = self._display.add_task(label, total=total)
        if not self._display.console.is_terminal:
            self.say(f"{label} ...")
        return lambda: self._display.advance(task)

    def say(self, text: str) -> None:
        self._display.console.print(text, soft_wrap=True)


@contextmanager
def progress_bars() -> Iterator[Progress]:
    """On standard error: bars on a terminal, and a line for each piece of work in a log."""
    console = _console(stderr=True)
    label = bars.TextColumn("{task.description}", markup=False)
    columns = label, bars.BarColumn(), bars.MofNCompleteColumn(), bars.TimeElapsedColumn()
    with bars.Progress(*columns, console=console, disable=not console.is_terminal, refresh_per_second=4) as display:
        yield _Bars(display)


def print_outcome(outcome: RunOutcome, folder: Path) -> None:
    for warning in all_warnings(outcome):
        _console(stderr=True).print(f"Warning: {warning}", style="yellow", soft_wrap=True)
    table = Table(box=None, show_header=False, pad_edge=False)
    table.add_column(style="bold")
    table.add_column()
    table.add_column(justify="right")
    for name, findings in outcome.studies.items():
        for number, headline in enumerate(findings.headlines[: 4 if len(outcome.studies) < 7 else 2]):
            table.add_row("" if number else name, headline.label, show(headline.value, headline.scale, headline.error))
    console = _console(stderr=False)
    if table.row_count:
        console.print(table)
    for check in limit_checks(outcome):
        if check.status != "within":
            _console(stderr=True).print(check.message, style="bold red", soft_wrap=True)
    console.print(f"Report: {folder / REPORT}", soft_wrap=True)
