"""A SIMM calibration in ORE's format, with invented parameters. None of them is ISDA's."""

from itertools import product

from tenorcube.schemas.simm import TENORS


def element(name, content, **attributes):
    labels = "".join(f' {key}="{value}"' for key, value in attributes.items())
    return f"<{name}{labels}>{content if isinstance(content, str | int | float) else ''.join(content)}</{name}>\n"


def calibration_xml(varied=False, threshold=100):
    """One group of currencies; or, if `varied`, several, with parameters that differ by group and tenor."""
    groups = {"Other": 1, "JPY": 2, "BRL": 3} if varied else {"Other": 1}
    fx_groups = {"Other": 2, "BRL": 1, "TRY": 1} if varied else {"Other": 2}

    def currencies(table):
        return element("CurrencyLists", [element("Currency", name, bucket=group) for name, group in table.items()])

    def thresholds(delta, vega_groups):
        def sizes(size, count):
            return [element("Threshold", size / group**varied, bucket=group) for group in range(1, count + 1)]

        parts = element("Delta", sizes(delta, 3)), element("Vega", sizes(1000, vega_groups)), currencies(groups)
        return element("ConcentrationThresholds", parts)

    shared = [
        element("Vega", element("Weight", 0.3), mporDays=10),
        element("HistoricalVolatilityRatio", 0.8, mporDays=10),
        element("HistoricalVolatilityRatio", 0.5, mporDays=1),
    ]
    tenors = list(enumerate(TENORS))
    weights = [
        element("Weight", 50 + varied * (10 * group - index), bucket=group, label1=tenor)
        for group, (index, tenor) in product((1, 2, 3), tenors)
    ]
    between = [
        element("Correlation", 0.9 ** abs(i - j), label1=a, label2=b)
        for (i, a), (j, b) in product(tenors, tenors)
        if i != j
    ]
    flat = {"SubCurves": 0.98, "Inflation": 0.25, "XCcyBasis": 0.1, "Outer": 0.3}
    others = element("Inflation", 40, mporDays=10), element("XCcyBasis", 20, mporDays=10), currencies(groups)
    rates = [
        element("RiskWeights", [element("Delta", weights, mporDays=10), *shared, *others]),
        element("Correlations", [element("IntraBucket", between), *(element(*item) for item in flat.items())]),
        thresholds(threshold, 3),
    ]
    weights = [element("Weight", 8 + 3 * (4 - a - b), label1=a, label2=b) for a, b in product((1, 2), repeat=2)]
    between = [
        element("Correlation", 0.4 + (2 - own) / 5 - (4 - a - b) / 10, bucket=own, label1=a, label2=b)
        for own, a, b in product((1, 2), repeat=3)
    ]
    fx = [
        element("RiskWeights", [element("Delta", weights, mporDays=10), *shared, currencies(fx_groups)]),
        element("Correlations", [element("IntraBucket", between), element("Volatility", 0.4)]),
        thresholds(1000, 6),
    ]
    classes = [
        element("Correlation", 0.2, label1=a, label2=b) for a, b in (("InterestRate", "FX"), ("FX", "InterestRate"))
    ]
    parts = [
        element("VersionNames", element("Name", "invented")),
        element("InterestRate", rates),
        element("FX", fx),
        element("RiskClassCorrelations", classes),
    ]
    return element("SIMMCalibrationData", element("SIMMCalibration", parts, id="invented"))
