"""Data cleaning and its consequences, after Kenyon and Green (2014)."""

from dataclasses import dataclass
from datetime import date

from tenorcube.market.cleaning import Cleaned, extension_warnings, long_form
from tenorcube.market.false_quotes import FEWEST_QUOTES
from tenorcube.market.histories import History
from tenorcube.schemas.charts import Axis, Chart, Line, Scale
from tenorcube.schemas.errors import SettingError
from tenorcube.schemas.histories import Cleaning
from tenorcube.schemas.results import Findings, Headline
from tenorcube.schemas.studies.data_quality import Settings
from tenorcube.studies.data_quality.coverage import check_window, coverage_section
from tenorcube.studies.data_quality.effect import Moves, check_positive, effect_section, level_section
from tenorcube.studies.inputs import Inputs
from tenorcube.studies.jobs import PartsJob
from tenorcube.studies.sections import Section, findings_of

_MOST_CHARTS = 2
_METHOD = (
    "Missing quotes are filled across tenors by a monotone spline, then across gaps of one or two days, then by "
    "extending the curve. A jump that quickly reverses is replaced by the line between its neighbours. VaR and ES of "
    "each series' changes are then compared, raw against cleaned, on a rolling year."
)
_SHARES = ["missing", "unchanged", "missing_in_window", "with_gaps", "share_of_current", "es_less_affected"]
_EFFECTS = [f"{kind}{measure}_effect" for kind in ("", "mean_", "largest_") for measure in ("var", "es")]


@dataclass(frozen=True)
class _Plan:
    settings: Settings
    raw: History
    cleaned: Cleaned
    is_used: bool
    """Whether the other studies read this cleaned set."""
    as_of: date | None

    @property
    def rates(self) -> list[str]:
        """The series that are known to be rates, in decimals."""
        return [name for name in self.raw.quotes.columns if name not in self.raw.unscaled]

    @property
    def scale(self) -> Scale:
        return "number" if self.raw.unscaled else "percent"


def prepare(settings: Settings, inputs: Inputs) -> PartsJob:
    market, name = inputs.market, settings.history
    raw, own = market.raw_history(name), market.settings.histories[name].clean
    if raw.trading_days().empty:
        raise SettingError("history", f'"{name}" has no quote on a weekday.')
    if settings.window:
        check_window(raw, settings.window)
    rules = settings.clean or own or Cleaning()
    cleaned = market.cleaned(name, rules)
    if settings.data_model == "relative":
        for history in (raw, cleaned.history):
            check_positive(name, history.trading_days())
    return PartsJob([_Plan(settings, raw, cleaned, rules == own, market.settings.as_of)], _work, _only)


def _only(parts: list[Findings]) -> Findings:
    return parts[0]


def _work(plan: _Plan) -> Findings:
    settings, histories = plan.settings, {"raw": plan.raw, "cleaned": plan.cleaned.history}
    moves = {name: Moves.of(history.trading_days(), settings.holding_days) for name, history in histories.items()}
    changed = [name for name in plan.raw.quotes.columns if name in set(plan.cleaned.changes.series)]
    sections = [
        _changes_section(plan),
        effect_section(settings, moves, changed),
        coverage_section(plan.raw, settings.window, plan.as_of, plan.scale),
        level_section(moves, plan.rates),
    ]
    scales: dict[Scale, list[str]] = {"percent": [*_SHARES, *_EFFECTS, "level", "sd_relative"], "bp": ["sd_absolute"]}
    if not plan.raw.unscaled:
        scales["percent"] += ["before", "after", "value"]
    return findings_of("Data quality", sections, _METHOD, scales)


def _changes_section(plan: _Plan) -> Section:
    raw, cleaned, changes = plan.raw, plan.cleaned, plan.cleaned.changes
    replaced = changes.dropna(subset="before")
    charts = []
    for name in replaced.series.value_counts().index[:_MOST_CHARTS]:
        own, quotes = replaced[replaced.series == name], cleaned.history.trading_days()[name]
        lines = [Line("Cleaned", quotes.index, quotes), Line("Replaced", own.date, own.before, "points")]
        charts.append(Chart(f"False quotes in {name}", Axis("Day", "date"), Axis("Quote", plan.scale), lines))
    warnings = list(extension_warnings(cleaned.history, changes))
    if short := [name for name in raw.quotes.columns if name not in set(cleaned.tests.series)]:
        warnings.append(f"With under {FEWEST_QUOTES} quotes, {', '.join(short)} could not be searched for false ones.")
    use = (
        "read this cleaned set."
        if plan.is_used
        else f"do not read this set, unless histories.{raw.name}.clean asks for it."
    )
    return Section(
        answer=f'Of the {raw.quotes.count().sum():,} quotes of "{raw.name}", cleaning replaces {len(replaced):,} as '
        f"false, and it fills {len(changes) - len(replaced):,} that are missing.",
        tables={
            "changes": changes,
            "rules": changes.groupby("rule").size().rename("changes").reset_index(),
            "tests": cleaned.tests,
            "cleaned": long_form(cleaned.history),
        },
        headlines=[
            Headline("changes", "Quotes replaced or filled", len(changes)),
            Headline("sha256", "SHA-256 of the cleaned set", cleaned.sha256, "label"),
        ],
        charts=charts,
        warnings=warnings,
        notes=[f"Other studies {use}", f"The SHA-256 of cleaned.csv is {cleaned.sha256}."],
    )
