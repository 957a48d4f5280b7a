"""The bonds' tables, and their ranking by market basis against fair basis."""

from collections.abc import Sequence
from dataclasses import asdict

import numpy as np
import pandas as pd

from tenorcube.schemas.charts import Axis, Chart, Line, Scale
from tenorcube.schemas.results import Headline, show
from tenorcube.schemas.wording import listed
from tenorcube.studies.fair_basis import closed_form, hedge
from tenorcube.studies.fair_basis.valuation import Valued
from tenorcube.studies.sections import Section

_NOTABLE_MISS = 0.0002
_MOST_NAMED = 100
_SHARES = (
    "risk_neutral_price funded_price market_price xva fva kva hedge_ratio jump_to_default_loss capital carry_value "
    "start level"
)
_SPREADS = (
    "fair_basis funding_basis capital_basis break_even_basis market_basis excess_basis cds_premium par_spread "
    "financing_spread overdraft_spread grid_change quote fitted miss"
)
_SCALES: dict[str, Scale] = {
    **dict.fromkeys(_SHARES.split(), "percent"),
    **dict.fromkeys(_SPREADS.split(), "bp"),
    "maturity": "years",
}


def ranking(bonds: Sequence[Valued]) -> pd.DataFrame:
    """The bonds that have a market price, the cheapest first."""
    rows = [
        (v.bond.name, price, v.funded_price, (v.risk_neutral.bond.value - price) / v.annuity, v.xva / v.annuity)
        for v in bonds
        if (price := v.position.market_price) is not None
    ]
    table = pd.DataFrame(rows, columns=["bond", "market_price", "funded_price", "market_basis", "fair_basis"])
    table["excess_basis"] = table.market_basis - table.fair_basis
    table = table.sort_values("excess_basis", ascending=False, kind="stable", ignore_index=True)
    table.insert(1, "rank", table.index + 1)
    return table


def prices_section(bonds: Sequence[Valued]) -> Section:
    prices, ranks, fits = pd.DataFrame(map(_prices, bonds)), ranking(bonds), _fits(bonds)
    greeks = [
        {"bond": valued.bond.name, "instrument": instrument, **figures}
        for valued in bonds
        for instrument, figures in asdict(valued.risk_neutral).items()
    ]
    tables = {
        "prices": prices,
        "ranking": ranks,
        "hedges": pd.DataFrame(map(_hedges, bonds)),
        "greeks": pd.DataFrame(greeks),
        "intensities": pd.DataFrame(map(_intensities, bonds)),
        "cds_fit": fits,
    }
    answer, headlines = _of_one(prices.iloc[0], ranks) if len(bonds) == 1 else _of_many(prices, ranks)
    if len(bonds) == 1 and bonds[0].position.costs.libor_spread is not None:
        headlines.append(Headline("break_even_basis", "Break-even basis over Libor", prices.break_even_basis[0], "bp"))
    return Section(
        answer=answer,
        method="Each bond is financed in repo, and its spread risk is hedged with CDS under a CIR default intensity "
        "(Lou, 2019). Crank-Nicolson gives the risk-neutral price, and the funded price in the intensity and the "
        "funding balance. Their difference is the xva, and over the risky annuity the fair basis, which is positive "
        "where the bond should be cheap against CDS. Doubling the grid last moved it by "
        f"{max(valued.grid_change for valued in bonds) * 1e4:.3f}bp or less. Prices are shares of the notional.",
        tables={name: table for name, table in tables.items() if len(table)},
        headlines=headlines,
        charts=[_ranking_chart(ranks)] if len(ranks) > 1 else [],
        warnings=_warnings(bonds, fits),
        notes=_notes(bonds),
        scales=_SCALES,
    )


def _prices(valued: Valued) -> dict[str, object]:
    costs, kva = valued.position.costs, valued.xva - valued.fva
    return {
        "bond": valued.bond.name,
        "risk_neutral_price": valued.risk_neutral.bond.value,
        "funded_price": valued.funded_price,
        "xva": valued.xva,
        "fva": valued.fva,
        "kva": kva,
        "fair_basis": valued.xva / valued.annuity,
        "funding_basis": valued.fva / valued.annuity,
        "capital_basis": kva / valued.annuity,
        "break_even_basis": closed_form.break_even_basis(costs, valued.capital),
        "grid_change": valued.grid_change,
    }


def _hedges(valued: Valued) -> dict[str, object]:
    bond, costs = valued.bond, valued.position.costs
    return {
        "bond": bond.name,
        "cds_premium": bond.cds_premium,
        "hedge_ratio": hedge.hedge_ratio(bond, valued.funded_price, valued.risk_neutral.cds.value, valued.loss),
        "jump_to_default_loss": valued.loss,
        "capital": valued.capital,
        "financing_spread": costs.financing_spread,
        "overdraft_spread": costs.overdraft_spread,
        "carry_value": closed_form.carry_value(bond, valued.annuity, costs, valued.capital),
    }


def _intensities(valued: Valued) -> dict[str, object]:
    bond = valued.bond
    return {
        "bond": bond.name,
        "maturity": bond.maturity,
        **asdict(bond.intensity),
        "feller": "fails" if bond.intensity.reaches_zero else "holds",
        "par_spread": closed_form.par_spread(bond.intensity, bond.rate, bond.recovery, bond.maturity),
    }


def _fits(bonds: Sequence[Valued]) -> pd.DataFrame:
    rows = []
    for bond, issuer in ((valued.bond, valued.position.issuer) for valued in bonds):
        spreads = issuer.spreads(bond.intensity, bond.rate, bond.recovery)
        for (maturity, quote), fitted in zip(issuer.quotes.items(), spreads, strict=True):
            rows.append((bond.name, maturity, quote, fitted, fitted - quote))
    return pd.DataFrame(rows, columns=["bond", "maturity", "quote", "fitted", "miss"])


def _of_one(row: pd.Series, ranks: pd.DataFrame) -> tuple[str, list[Headline]]:
    answer = (
        f"The fair basis is {show(row.fair_basis, 'bp')} a year: {show(row.funding_basis, 'bp')} for funding and "
        f"{show(row.capital_basis, 'bp')} for capital. Hedged with CDS, the bond is worth {row.funded_price * 100:.2f} "
        f"to the bank, against a risk-neutral {row.risk_neutral_price * 100:.2f}."
    )
    headlines = [
        Headline("fair_basis", "Fair basis", row.fair_basis, "bp"),
        Headline("funding_basis", "Of which funding", row.funding_basis, "bp"),
        Headline("capital_basis", "Of which capital", row.capital_basis, "bp"),
    ]
    for market in ranks.itertuples():
        answer += f" At a market price of {market.market_price * 100:.2f} it is {_verdict(market.excess_basis)}."
        headlines.append(Headline("excess_basis", "Market basis above fair", market.excess_basis, "bp"))
    return answer, headlines


def _of_many(prices: pd.DataFrame, ranks: pd.DataFrame) -> tuple[str, list[Headline]]:
    low, median, high = prices.fair_basis.quantile([0, 0.5, 1])
    answer = f"The fair basis of {len(prices):,} bonds runs from {show(low, 'bp')} to {show(high, 'bp')} a year."
    headlines = [Headline("median_fair_basis", "Median fair basis", median, "bp")]
    if len(ranks):
        best = ranks.iloc[0]
        answer += (
            f" The market's basis covers funding and capital on {(ranks.excess_basis > 0).sum():,} of the "
            f"{len(ranks):,} with a price. The best is {best.bond}, {_verdict(best.excess_basis)}."
        )
        headlines += [
            Headline("cheapest_bond", "Cheapest bond against its fair basis", best.bond),
            Headline("excess_basis", "Its market basis above fair", best.excess_basis, "bp"),
        ]
    return answer, headlines


def _verdict(excess: float) -> str:
    return f"{show(abs(excess), 'bp')} a year {'cheap' if excess > 0 else 'dear'}"


def _ranking_chart(ranks: pd.DataFrame) -> Chart:
    ends = np.array([ranks.fair_basis.min(), ranks.fair_basis.max()])
    groups = np.where(ranks.excess_basis > 0, "Cheap", "Dear")
    labels = ranks.bond.to_numpy() if len(ranks) <= _MOST_NAMED else groups
    marks = [
        Line(label, rows.fair_basis, rows.market_basis, "points", group)
        for (label, group), rows in ranks.groupby([labels, groups], sort=False)
    ]
    return Chart(
        "Market basis against fair basis",
        Axis("Fair basis", "bp"),
        Axis("Market basis", "bp"),
        [*marks, Line("Fairly priced", ends, ends, "dashed")],
        "Above the line, buying the bond and protection earns more than it costs to carry.",
    )


def _warnings(bonds: Sequence[Valued], fits: pd.DataFrame) -> list[str]:
    found = []
    if len(missed := fits[fits.miss.abs() > _NOTABLE_MISS]):
        worst = set(missed.bond)
        titles = [valued.position.title for valued in bonds if valued.bond.name in worst]
        found.append(
            f"The fitted intensity misses CDS quotes by up to {show(missed.miss.abs().max(), 'bp')} for "
            f"{listed(titles)}. A miss near a bond's maturity passes into its market basis."
        )
    priced = [valued for valued in bonds if valued.position.market_price is not None]
    if names := [
        valued.position.title for valued in priced if valued.bond.coupon and not valued.position.coupon_period
    ]:
        found.append(
            f"Coupons are taken as paid continuously for {listed(names)}. A real bond pays later, so its market "
            "basis is overstated, often by several bp. Give coupon_frequency."
        )
    return found


def _notes(bonds: Sequence[Valued]) -> list[str]:
    on_loss = [v for v in bonds if v.position.costs.capital.mode in ("variable_exposure", "risk_neutral_loss")]
    found = []
    if names := [valued.position.title for valued in on_loss if valued.capital < 1e-9]:
        found.append(
            f"No capital is held today for {listed(names)}: with its hedge, it loses nothing on default. It would "
            "if its coupon were well above r plus the premium of the CDS, and the intensity were random."
        )
    unpriced = [valued.bond.name for valued in bonds if valued.position.market_price is None]
    if 0 < len(unpriced) < len(bonds):
        found.append(f"Not ranked, for want of a price: {listed(unpriced)}.")
    found.append("The fair and market bases are over the risk-free rate r.")
    if bonds[0].position.costs.libor_spread is None:
        found[-1] += " So is break_even_basis; give libor_spread to have it over Libor, as in equation 23."
    return found
