"""The outflows that follow from each netting set's flows, value and agreement."""

import numpy as np
import pandas as pd

from tenorcube.market.netting_sets import NettingSets
from tenorcube.rules.lcr import LcrRules, downgrade_call, net_posted, unsettled_collateral
from tenorcube.schemas.arrays import Floats


def by_netting_set(sets: NettingSets, values: Floats, flows: Floats, rules: LcrRules, notches: float) -> pd.DataFrame:
    """Before the factors. `flows` are the trades' net payments over the days of stress."""
    kinds, is_reusable = np.array([terms.collateral_kind for terms in sets.terms]), sets.array("reusable")
    balances, called = sets.balances(values), sets.called(values)

    def usable(collateral: Floats) -> Floats:
        return np.asarray(np.minimum(collateral, 0.0) + is_reusable * np.maximum(collateral, 0.0))

    # A payment changes the set's value by as much, and so brings a call the other way.
    collateral_flows = (usable(sets.called(values - flows)) - usable(called)) * (kinds != "other")
    net = (flows + collateral_flows).round(6)
    excess, due = unsettled_collateral(balances, called, sets.array("minimum_transfer"))
    below_level_1 = balances * np.isin(kinds, ("level_2", "other"))
    received = np.maximum(below_level_1, 0.0) * is_reusable * rules.nets_collateral_received
    counterparties = pd.factorize(np.array(sets.counterparties, object))[0]
    columns = {
        "netting_set": sets.names,
        "counterparty": sets.counterparties,
        "value": values,
        "balance": balances,
        "trade_flows": flows,
        "collateral_flows": collateral_flows,
        "contractual_outflows": np.maximum(-net, 0.0),
        "contractual_inflows": np.maximum(net, 0.0),
        "downgrade": downgrade_calls(sets, values, notches),
        "excess_collateral": excess * is_reusable,
        "collateral_due": due,
        "collateral_value": net_posted(np.maximum(-below_level_1, 0.0), received, counterparties),
    }
    return pd.DataFrame(columns)


def downgrade_calls(sets: NettingSets, values: Floats, notches: float) -> Floats:
    own = sets.thresholds[1]
    lowered = np.fmin(sets.array("downgrade_threshold"), own)
    calls = downgrade_call(values, own, lowered, sets.array("downgrade_amount"))
    return np.where(sets.array("downgrade_notches") <= notches, calls, 0.0)
