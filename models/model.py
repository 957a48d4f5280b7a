"""What a scenario model offers. Each model's module has `build(settings, market) -> Model`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol, Self

from tenorcube.models.bridge import BlockNormals, Bridge, Draws
from tenorcube.models.motions import Motion
from tenorcube.models.nodes import RateOptions
from tenorcube.models.quoted_rates import RateLegs
from tenorcube.schemas.arrays import Bools, Floats, Ints
from tenorcube.schemas.cube import Chunks, Grid, Variable


@dataclass(frozen=True)
class Simulated:
    """One block, as it is stored."""

    chunks: Mapping[str, Chunks]
    flags: Mapping[str, Bools] = field(default_factory=dict)
    """Paths that the report must count, by a sentence that follows "N of M paths"."""


@dataclass(frozen=True)
class Fitted:
    """What went into a model's parameters, for its validation to show. It does not bear on the paths."""

    values: Mapping[str, float] = field(default_factory=dict)
    errors: Mapping[str, float] = field(default_factory=dict)
    """Standard errors, of those values that are statistical estimates."""
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()
    functions: Mapping[str, Floats] = field(default_factory=dict)
    """Calibrated functions of time, each at whole numbers of steps from zero."""


class Paths(Protocol):
    """The interest rates of a block of paths."""

    @property
    def numeraire(self) -> Floats:
        """(time, path)."""

    def bonds(self, date: int, maturities: Floats) -> Floats:
        """P(t, T) as (maturity, path), at grid date number `date`, for times T from t on."""

    def bonds_at(self, times: Floats, maturities: Floats) -> Floats:
        """P(t, T) as (pair, path). Here and below, times lie anywhere from zero to the grid's last sub-date."""

    def numeraire_at(self, times: Floats) -> Floats:
        """(time, path): what bonds are divided by to make martingales."""

    def account_at(self, times: Floats) -> Floats:
        """(time, path): one unit, compounded at the overnight rate."""

    def of(self, currency: str) -> "Paths":
        """That currency's own bonds and account. An empty name is the reporting currency."""

    def fx_at(self, currency: str, times: Floats) -> Floats:
        """(time, path): the price of one unit, in the reporting currency."""


class Model(Protocol):
    @property
    def grid(self) -> Grid: ...

    @property
    def factors(self) -> int:
        """Normal numbers used in a step."""

    @property
    def variables(self) -> Sequence[Variable]: ...

    @property
    def parameters(self) -> Mapping[str, object]:
        """For people and other programs, as JSON values: the stored set's attributes."""

    @property
    def identity(self) -> Sequence[object]:
        """Numbers and arrays that, with the grid and the normals, settle every path.

        The first is a version, to be raised whenever a change to the code changes the paths.
        """

    def simulate(self, normals: Floats) -> Simulated:
        """Paths from `normals` of (step × factor, path), with a multiple of 64 paths."""

    def paths(self, chunks: Mapping[str, Chunks], count: int, normals: BlockNormals | None = None) -> Paths:
        """The first `count` paths of a stored block. Without `normals`, they are known on grid dates only."""

    def discount(self, times: Floats) -> Floats:
        """Today's curve in the model."""

    def nodes(self, last_time: float) -> Floats:
        """The maturities onto which cash flows up to `last_time` are gathered; all grid dates among them.

        Raises `SettingError` if the model's curves do not reach that far.
        """

    def option_dynamics(self, options: RateOptions, times: Floats | None = None) -> tuple[Floats, Floats]:
        """Each rate's displacement, and the variance of its displaced log that remains, as (option, time).

        The variance runs from each time, by default the grid's, to the option's `variance_time`.
        """

    def of(self, currency: str) -> "Model":
        """That currency's own curves, nodes and options. Raises `SettingError` if it is not simulated."""

    def spot(self, currency: str) -> float:
        """Today's price of one unit, in the reporting currency."""

    def fx_variance(self, first: str, second: str, expiries: Floats, payments: Floats, times: Floats) -> Floats:
        """(option, time): the variance, from each time to each expiry, of the log forward rate for its payment."""


class RateModel(Model, Protocol):
    """What calibration, validation and a change of measure need from a model of interest rates."""

    @property
    def fitted(self) -> Fitted: ...

    @property
    def reach(self) -> float:
        """The last maturity of its curves, in years from today."""

    @property
    def brownian_steps(self) -> Floats:
        """(Brownian motion, factor): each motion's increment over a step, in that step's normal numbers."""

    def cut(self, steps: int, last_time: float) -> Self:
        """The same model over its first steps, with curves that reach at least `last_time`."""

    def premium(self, expiry: float, legs: RateLegs) -> float:
        """Today's price of the at-the-money option on a rate, over its annuity."""


class CurrencyModel(RateModel, Protocol):
    """What a set in several currencies needs from the model of each. Its factors are independent `motions` or,
    if there are twice as many, each motion and the rest of its integral."""

    @property
    def currency(self) -> str: ...

    @property
    def motion(self) -> Motion: ...

    @property
    def motions(self) -> int: ...

    @property
    def numeraire_loadings(self) -> Floats:
        """(step, motion): the mean volatility of the log numeraire over each step, and one beyond the horizon."""

    def bond_loadings(self, steps: Ints, times: Floats, maturities: Floats) -> Floats:
        """(..., motion): the volatility of log(bond / numeraire) at each time, which lies in its step."""

    def driven(self, chunks: Mapping[str, Chunks], count: int, draws: Draws) -> "BridgedPaths":
        """As `paths`, on normal numbers that it shares with other models."""


class BridgedPaths(Paths, Protocol):
    @property
    def bridge(self) -> Bridge: ...
