"""Linear trades valued one flow at a time, with every rate fixed on its own date."""

import numpy as np


def holdings(flows, paths, now, settled=None):
    """Each bond that is held: its row, its maturity, and its amount on each path. Cash has the maturity `now`."""
    settled, account = now if settled is None else settled, lambda time: paths.account_at(np.array([time]))[0]

    ones = np.ones(paths.numeraire.shape[1])

    def bond(time, maturity):
        return paths.bonds_at(np.array([time]), np.array([maturity]))[0]

    def held(row, maturity, amount):
        return row, max(maturity, now), amount * (account(now) / account(maturity) if maturity < now else ones)

    fixed, coupons = flows.fixed.where(flows.fixed.time > settled + 1e-9), flows.floating
    yield from map(held, fixed.row, fixed.time, fixed.amount)
    for n in np.flatnonzero(coupons.payment > settled + 1e-9):
        row, start, end, payment = coupons.row[n], coupons.start[n], coupons.end[n], coupons.payment[n]
        known = min(now, end if coupons.overnight[n] else coupons.fixing[n])
        principal = coupons.notional[n] * coupons.basis[n]
        yield held(row, payment, -coupons.notional[n])
        if coupons.overnight[n] and start < now:
            principal = principal * account(known) / account(start)
        if known == now:
            yield row, max(start, now), principal * bond(now, payment) / bond(now, end)
        else:
            yield held(row, payment, principal * (1 if coupons.overnight[n] else bond(known, start) / bond(known, end)))


def flow_by_flow(flows, paths, now, settled=None, curve=lambda maturities, bonds: bonds):
    """(..., row, path), on the path's own bonds or on what `curve` makes of them."""
    rows, maturities, amounts = map(np.array, zip(*holdings(flows, paths, now, settled), strict=True))
    maturities, place = np.unique(maturities, return_inverse=True)
    by_row = np.zeros((len(flows.names), len(maturities), amounts.shape[1]))
    np.add.at(by_row, (rows, place), amounts)
    bonds = curve(maturities - now, paths.bonds_at(np.full(len(maturities), now), maturities))
    return np.einsum("rmp,...mp->...rp", by_row, bonds)
