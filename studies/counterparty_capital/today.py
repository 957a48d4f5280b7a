"""Today's figures, in tables that go from each contract up to the total."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from tenorcube.market.cashflows import CAPLET, FX_OPTION, Cashflows
from tenorcube.market.curves import Discount
from tenorcube.market.inputs import Market
from tenorcube.models.model import Model
from tenorcube.rules.capital import CapitalRules, ba_cva, sa_ccr
from tenorcube.schemas.arrays import Floats, Ints
from tenorcube.studies.counterparty_capital.add_ons import Sizes, Supervisory, only_sold_options
from tenorcube.studies.counterparty_capital.contracts import BASIS, FX, LINEAR, RATES, Contracts
from tenorcube.studies.counterparty_capital.scope import Scope
from tenorcube.valuation.today import TodaysBook, of_market, of_model
from tenorcube.valuation.today_options import Dynamics, gearings_of

FIGURES = ("ead", "ccr_rwa", "cva_capital", "leverage_exposure")
"""Of the whole book."""
_ASSET_CLASSES = {RATES: "rates", BASIS: "basis", FX: "fx"}
_BUCKETS = ("under_1y", "from_1y_to_5y", "over_5y")


@dataclass(frozen=True)
class CvaRules:
    scale: float
    correlation: float
    discount_rate: float

    @classmethod
    def of(cls, rules: CapitalRules) -> Self:
        return cls(*map(rules.number, ("cva_scale", "cva_correlation", "cva_discount_rate")))

    def capital(self, total: Floats, squares: Floats) -> Floats:
        return ba_cva.cva_capital(total, np.maximum(squares, 0.0), self.scale, self.correlation)

    def shares(self, stand_alone: Floats, counterparty: Ints) -> Floats:
        """Each netting set's share of the capital, by Euler's rule, from its SCVA and its counterparty's number."""
        of_name = np.bincount(counterparty, stand_alone)[counterparty]
        parts = stand_alone * (self.correlation**2 * stand_alone.sum() + (1 - self.correlation**2) * of_name)
        return np.asarray(parts / parts.sum() if parts.any() else parts)


@dataclass(frozen=True)
class Today:
    supervisory: Supervisory
    tables: Mapping[str, pd.DataFrame]

    @classmethod
    def of(
        cls, scope: Scope, margins: tuple[Floats, Floats], market: Market, model: Model | None, rules: CapitalRules
    ) -> Self:
        """`margins` are the initial margins held and posted. A `model` values the trades, if there is one."""
        curves = of_model(model) if model else of_market(market)
        flows, contracts = scope.flows(scope.sets.names), scope.contracts
        values = TodaysBook.on_model(flows, model).values() if model else _market_values(scope, market)
        forwards = np.append(_forwards(flows, curves), np.nan)[contracts.table["option"]]
        supervisory = Supervisory.of(rules, contracts, forwards)
        used = {*contracts.trades["currency"], *contracts.table["other_currency"], *contracts.table["currency"]}
        spots = np.array([curves(name)[1] if n in used else np.nan for n, name in enumerate(contracts.currencies)])
        trades, sums = _trades(scope, forwards, spots, supervisory)
        factors, rows = supervisory.hedging_factors(contracts), contracts.hedging_sets.row.to_numpy()
        sums[:, 1] *= scope.treatment.margined_factor[rows]
        each = factors * sa_ccr.effective_notional(sums, supervisory.correlations)
        add_ons = np.array([np.bincount(rows, own, len(values)) for own in each], float)
        ead, leverage = _netting_sets(scope, values, margins, add_ons, supervisory)
        cva, counterparties = _cva(scope, ead.ead.to_numpy(), spots, CvaRules.of(rules))
        counterparties.insert(
            1, "ccr_rwa", ead.groupby("counterparty").rwa.sum().reindex(counterparties.counterparty).array
        )
        totals = ead.ead.sum(), ead.rwa.sum(), cva.cva_capital.sum(), leverage.leverage_exposure.sum()
        capital = pd.DataFrame([totals], columns=list(FIGURES))
        capital.insert(3, "cva_rwa", ba_cva.RWA_PER_CAPITAL * capital.cva_capital)
        mode = (ead.basis == "margined").to_numpy()
        is_margined = mode[trades.pop("row")]
        margined_factors = scope.treatment.margined_factor[pd.Index(scope.sets.names).get_indexer(trades.netting_set)]
        trades["maturity_factor"] = np.where(is_margined, margined_factors, trades.maturity_factor)
        trades["effective_notional"] = trades.delta * trades.adjusted_notional * trades.maturity_factor
        hedging = _hedging_sets(contracts, np.where(mode[rows], sums[:, 1], sums[:, 0]), factors, supervisory)
        tables = {"ead": ead, "capital": capital, "counterparties": counterparties, "cva": cva, "leverage": leverage}
        return cls(supervisory, tables | {"hedging_sets": hedging, "trades": trades})

    @property
    def totals(self) -> dict[str, float]:
        return {name: float(self.tables["capital"][name][0]) for name in FIGURES}


def _market_values(scope: Scope, market: Market) -> Floats:
    """Trade by trade, since a quoted volatility is scaled by each one's gearing."""
    values, names = np.zeros(len(scope.sets.names)), pd.Index(scope.sets.names)
    for portfolio in scope.portfolios:
        chosen = portfolio.rows >= 0
        flows = portfolio.by_trade.regrouped([""] * chosen.sum(), np.where(chosen, np.cumsum(chosen) - 1, -1))
        own = TodaysBook.on_market(flows, market, gearings=gearings_of(portfolio)[chosen]).values()
        np.add.at(values, names.get_indexer(pd.Index(portfolio.netting_sets))[portfolio.rows[chosen]], own)
    return values


def _forwards(flows: Cashflows, curves: Callable[[str], tuple[Discount, float]]) -> Floats:
    """Each option's floating leg over its annuity."""
    count, options = len(flows.options), flows.options
    at_one = replace(options, terms=replace(options.terms, strike=np.ones(count)))
    only_options = Cashflows(flows.names, options=at_one, currencies=flows.currencies, curves=flows.curves)
    book = TodaysBook.of(only_options, curves, Dynamics(np.zeros(count), np.zeros(count)))
    prices = np.concatenate([assets.prices for assets in book.assets])
    return np.asarray((book.displaced_legs @ prices) / (book.strike_legs @ prices))


def _trades(scope: Scope, forwards: Floats, spots: Floats, rules: Supervisory) -> tuple[pd.DataFrame, Floats]:
    """The table of contracts as if unmargined, and `Sizes.sums`."""
    whole = scope.contracts
    live = np.flatnonzero(whole.is_live(0.0))
    live = live[np.lexsort((whole.table["maturity"][live], whole.table["trade"][live], whole.rows[live]))]
    contracts, forwards = whole.where(live), forwards[live]
    table, sizes = contracts.table, Sizes.at(0.0, contracts, rules)
    notionals = np.maximum(
        sizes.notionals * spots[table["currency"]], sizes.other_notionals * spots[table["other_currency"]]
    )
    is_option, lowest = table["kind"] != LINEAR, np.minimum(forwards, table["strike"])
    own = sa_ccr.rate_shift(lowest, rules.shifted_rate, only_if_negative=False)
    shifts = np.where(
        table["kind"] == FX_OPTION, 0.0, own if rules.shift_by_option else rules.shifts[table["currency"]]
    )
    deltas = table["direction"].copy()
    terms = forwards + shifts, table["strike"] + shifts, table["expiry"], rules.volatilities(contracts), table["sign"]
    deltas[is_option] *= sa_ccr.option_delta(*(each[is_option] for each in terms))
    hedging = whole.hedging_sets.iloc[table["hedging_set"]]
    is_rates = (hedging.kind != FX).to_numpy()
    calls = np.where(table["kind"] == CAPLET, "caplet", "call"), np.where(table["kind"] == CAPLET, "floorlet", "put")
    columns = {
        "netting_set": np.array(whole.netting_sets, object)[contracts.rows],
        "id": np.array(whole.ids, object)[table["trade"]],
        "part": pd.Series(table["trade"]).groupby(table["trade"]).cumcount().to_numpy() + 1,
        "payoff": np.where(is_option, np.where(table["sign"] > 0, *calls), "linear"),
        "hedging_set": hedging.name.to_numpy(),
        "bucket": np.where(is_rates, np.array(_BUCKETS)[sizes.buckets], ""),
        "notional": notionals,
        "start": np.where(is_rates, np.maximum(table["start"], 0.0), np.nan),
        "end": np.where(is_rates, table["end"], np.nan),
        "maturity": table["maturity"],
        "duration": np.where(is_rates, sizes.durations, np.nan),
        "adjusted_notional": notionals * sizes.durations,
        "expiry": np.where(is_option, table["expiry"], np.nan),
        "forward": forwards,
        "strike": table["strike"],
        "shift": np.where(is_option, shifts, np.nan),
        "delta": deltas,
        "maturity_factor": sizes.maturity_factors,
        "row": contracts.rows,
    }
    return pd.DataFrame(columns), sizes.sums(contracts, deltas * notionals * sizes.durations)


def _hedging_sets(contracts: Contracts, sums: Floats, factors: Floats, rules: Supervisory) -> pd.DataFrame:
    hedging, effective = contracts.hedging_sets, sa_ccr.effective_notional(sums, rules.correlations)
    columns = {
        "netting_set": np.array(contracts.netting_sets, object)[hedging.row.to_numpy()],
        "hedging_set": hedging.name,
        "asset_class": hedging.kind.map(_ASSET_CLASSES),
        **{name: np.where(hedging.kind == FX, np.nan, own) for name, own in zip(_BUCKETS, sums, strict=True)},
        "effective_notional": effective,
        "supervisory_factor": factors,
        "add_on": factors * effective,
    }
    return pd.DataFrame(columns).sort_values(["netting_set", "hedging_set"], ignore_index=True)


def _netting_sets(
    scope: Scope, values: Floats, margins: tuple[Floats, Floats], add_ons: Floats, rules: Supervisory
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The tables of EAD and of the leverage exposure."""
    sets, treatment, (held, posted) = scope.sets, scope.treatment, margins
    margin, nica, is_margined = sets.balances(values), treatment.nica(held, posted), treatment.is_margined > 0
    unmargined, margined = treatment.exposures(values, margin, nica, add_ons, rules.multiplier_floor)
    binds = is_margined & (margined.ead <= unmargined.ead)
    is_exempt = only_sold_options(0.0, scope.contracts) & ~sets.has_variation_margin & rules.exempts_sold_options
    found = {name: np.where(binds, own, vars(unmargined)[name]) for name, own in vars(margined).items()}
    found["ead"] = np.where(is_exempt, 0.0, found["ead"])
    added = treatment.posted_is_added * posted
    ead = {
        "netting_set": sets.names,
        "counterparty": sets.counterparties,
        "basis": np.select([is_exempt, binds, is_margined], ["exempt", "margined", "capped"], "unmargined"),
        "value": values,
        "variation_margin": sa_ccr.after_haircut(margin, treatment.haircut),
        "nica": nica,
        "margin_days": np.where(is_margined, treatment.margin_days, np.nan),
        "margined_ead": np.where(is_margined, margined.ead, np.nan),
        "unmargined_ead": unmargined.ead,
        "alpha": treatment.alpha,
        **found,
        **({"added_collateral": added} if added.any() else {}),
        "risk_weight": treatment.risk_weight,
        "rwa": treatment.risk_weight * (found["ead"] + added),
    }
    cost, add_on = treatment.leverage(values, margin, posted, add_ons)
    leverage = {"netting_set": sets.names, "alpha": treatment.alpha, "replacement_cost": cost, "add_on": add_on}
    return pd.DataFrame(ead), pd.DataFrame(leverage | {"leverage_exposure": treatment.alpha * (cost + add_on)})


def _cva(scope: Scope, ead: Floats, spots: Floats, rules: CvaRules) -> tuple[pd.DataFrame, pd.DataFrame]:
    """By netting set, and by counterparty."""
    trades, treatment, sets = scope.contracts.trades, scope.treatment, scope.sets
    notionals = scope.contracts.running_notionals(0.0) * spots[trades["currency"]]
    maturity = ba_cva.effective_maturity(
        *(np.bincount(trades["row"], each, len(ead)).astype(float) for each in (notionals * trades["ends"], notionals))
    )
    each = ba_cva.stand_alone(treatment.cva_weight, maturity, ead, treatment.alpha, rules.discount_rate)
    numbers, _ = pd.factorize(np.array(sets.counterparties, object))
    by_name = np.bincount(numbers, each).astype(float)
    columns = {
        "netting_set": sets.names,
        "counterparty": sets.counterparties,
        "ead": ead,
        "alpha": treatment.alpha,
        "effective_maturity": maturity,
        "discount_factor": ba_cva.discounted_maturity(maturity, rules.discount_rate) / maturity,
        "cva_weight": treatment.cva_weight,
        "scva": each,
        "cva_capital": rules.shares(each, numbers) * rules.capital(by_name.sum(), by_name @ by_name),
    }
    table = pd.DataFrame(columns)
    return table, table.groupby("counterparty", as_index=False)[["ead", "scva", "cva_capital"]].sum()
