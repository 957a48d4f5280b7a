"""Today's SIMM of each netting set, and the sensitivities behind it."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np
import pandas as pd

from tenorcube.market.inputs import Market
from tenorcube.market.portfolio import Portfolio
from tenorcube.models.model import Model
from tenorcube.readers.crif_files import read_crif
from tenorcube.readers.simm_calibrations import read_calibration
from tenorcube.rules.simm import MARGINS, Simm
from tenorcube.schemas.errors import InputError, SettingError
from tenorcube.schemas.simm import Sensitivity
from tenorcube.schemas.studies.simm import Settings
from tenorcube.schemas.wording import listed
from tenorcube.studies.simm.sensitivities import COLUMNS, own_sensitivities

_RISK_FACTOR = [name for name in COLUMNS if name not in ("trade", "amount")]


def simm_of(settings: Settings, market: Market) -> Simm:
    calibration = read_calibration(market.files.one(settings.calibration), settings.version)
    try:
        return Simm(calibration, market.currency, _spot(settings, market, "USD"))
    except InputError:
        cause = f"is needed, since SIMM's thresholds are in US dollars. Give the price of one in {market.currency}."
        raise SettingError("usd_spot", cause) from None


def _spot(settings: Settings, market: Market, currency: str) -> float:
    if currency == market.currency:
        return 1.0
    if currency == "USD" and settings.usd_spot is not None:
        return settings.usd_spot
    if currency not in market.currencies:
        raise InputError(f"the run has no exchange rate for {currency}. Give AmountUSD.")
    return market.spot(currency)


@dataclass(frozen=True)
class Today:
    simm: Simm
    threshold: float
    netting_sets: Sequence[str]
    sensitivities: pd.DataFrame
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()

    @classmethod
    def of_file(cls, settings: Settings, market: Market) -> Self:
        assert settings.crif is not None
        simm = simm_of(settings, market)
        crif = read_crif(settings.crif, market.files, market.currency, partial(_spot, settings, market))
        rows = pd.DataFrame(map(vars, crif.sensitivities)).sort_values(COLUMNS, ignore_index=True)
        return cls(simm, settings.threshold, sorted(set(rows.netting_set)), rows, crif.notes, crif.warnings)

    @classmethod
    def of_trades(
        cls,
        settings: Settings,
        market: Market,
        portfolios: Sequence[Portfolio],
        names: Sequence[str],
        model: Model | None,
    ) -> Self:
        """Of the trades in the netting sets that are named."""
        simm, wanted, parts, exchanging = simm_of(settings, market), set(names), [], []
        for portfolio in portfolios:
            chosen = np.array([not t.trade.is_position and t.trade.netting_set in wanted for t in portfolio.trades])
            if chosen.any():
                parts.append(own_sensitivities(portfolio, chosen, market, model))
            trades = (portfolio.trades[place] for place in np.flatnonzero(chosen).tolist())
            exchanging += [t.trade.id for t in trades if len(set(t.currencies)) > 1 and t.trade.type != "fx_option"]
        text = (
            "Margin rules exempt FX forwards that settle physically, and a cross-currency swap's exchange of principal"
        )
        warnings = [f"{text}. These trades are margined in full: {listed(exchanging)}."] if exchanging else []
        return cls(simm, settings.threshold, names, pd.concat(parts, ignore_index=True), (), warnings)

    def margins(self) -> pd.DataFrame:
        """By netting set. The parts are those of the margin that is posted, before the threshold."""
        net, by_set = self.sensitivities.groupby(_RISK_FACTOR, as_index=False).amount.sum(), defaultdict(list)
        for row in net.to_dict("records"):
            by_set[row["netting_set"]].append(Sensitivity(trade="", **row))
        rows = []
        for name in self.netting_sets:
            posted, collected = (self.simm.margins(by_set[name], sign) for sign in (-1.0, 1.0))
            totals = (max(side["total"] - self.threshold, 0.0) for side in (posted, collected))
            rows.append((name, *totals, *(posted[part] for part in MARGINS)))
        return pd.DataFrame(rows, columns=["netting_set", "posted", "collected", *MARGINS])

    def crif(self) -> pd.DataFrame:
        rows, groups = self.sensitivities, self.simm.calibration.rates.groups
        buckets = rows.qualifier.map({code: groups[code] for code in rows.qualifier.unique()})
        return pd.DataFrame(
            {
                "TradeID": rows.trade,
                "PortfolioID": rows.netting_set,
                "ProductClass": rows.product_class,
                "RiskType": rows.risk_type,
                "Qualifier": rows.qualifier,
                "Bucket": buckets.where(rows.risk_type == "Risk_IRCurve", ""),
                "Label1": rows.tenor,
                "Label2": rows.sub_curve,
                "Amount": rows.amount,
                "AmountCurrency": self.simm.currency,
                "AmountUSD": rows.amount / self.simm.dollar,
            }
        )
