"""A synthetic history of USD curves. It is not market data, and no conclusion about markets follows from it."""

import numpy as np

_TENORS = {
    "1M": 1 / 12,
    "3M": 0.25,
    "6M": 0.5,
    "1Y": 1,
    "2Y": 2,
    "3Y": 3,
    "4Y": 4,
    "5Y": 5,
    "7Y": 7,
    "10Y": 10,
    "30Y": 30,
}
_LAST_CURVE = [0.15, 0.23, 0.27, 0.31, 0.65, 1.07, 1.41, 1.70, 2.10, 2.48, 3.01]
# Invented short and long rates, in %, at fractions of the way through: a boom, a crisis, then low rates.
_STORY = np.array(
    [(0, 4.5, 5.8), (0.2, 1.2, 5.0), (0.42, 5.2, 5.5), (0.53, 3.0, 4.8), (0.62, 0.4, 3.9), (1, 0.15, 3.0)]
)
_SEED = 20141024


def synthetic_history() -> str:
    """Weekday quotes in percent from 2001 to 2014-10-24, as CSV: the story above, with mean-reverting noise."""
    days = np.arange("2001-01-02", "2014-10-25", dtype="datetime64[D]")
    days = days[np.is_busday(days)]
    along, years = np.linspace(0, 1, len(days)), np.array(list(_TENORS.values()))
    slope = np.exp(-years / 3.5)
    short, long = (np.interp(along, _STORY[:, 0], _STORY[:, column])[:, None] for column in (1, 2))
    trend = np.log(long + (short - long) * slope)

    # NumPy keeps this generator's stream fixed for ever, so the example's figures are too.
    random = np.random.RandomState(_SEED)
    volatility = 0.009 * (1 + 1.3 * np.exp(-(((along - 0.58) / 0.04) ** 2)))
    loadings = np.array([1 - 0.7 * slope, 0.7 * slope, 1.5 * years / 3.5 * slope])
    moves = volatility[:, None] * (random.standard_normal((len(days), 3)) @ loadings)
    noise = np.zeros_like(moves)
    for day in range(1, len(days)):
        noise[day] = 0.99 * noise[day - 1] + moves[day]
    logs = trend + noise
    logs += np.clip((along - 0.85) / 0.15, 0, 1)[:, None] * (np.log(_LAST_CURVE) - logs[-1])
    quotes = np.exp(logs)
    # Faults for cleaning to find: eight false quotes, and three days without a 1M quote.
    quotes[np.arange(300, 3400, 400), np.arange(2, 10)] *= 1.5
    quotes[[900, 901, 2500], 0] = np.nan
    rows = [
        ",".join([str(day), *(f"{rate:.3f}" if rate == rate else "" for rate in rates)])
        for day, rates in zip(days, quotes, strict=True)
    ]
    return "\n".join([",".join(["date", *_TENORS]), *rows, ""])
