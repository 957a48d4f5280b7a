"""A model's paths never change under the same key, or stores would serve old paths as new.

`paths.json` holds some numbers of each case for each version of its model: the first item of `identity`. To add a case
or a version, run this file as a script, with `tests` on PYTHONPATH. It never changes what is recorded.
"""

import json
import pkgutil
from pathlib import Path

import numpy as np
import pytest

import tenorcube
from support import FLAT, HULL_WHITE, LMM, VASICEK, scenario_set
from tenorcube.schemas import scenarios as schemas

RECORD = Path(__file__).with_name("paths.json")
SMALL = {"paths": 64, "horizon": "3Y"}
CIR = {"model": "cir", "seed": 1, "step": "3M", "start": "2%", "level": "3%", "speed": 0.3, "volatility": "20%"}
EURO = {"fx": {"pair": "EURUSD", "spot": 1.09, "volatility": "8%"}} | FLAT["market"]
TWO = FLAT | {"markets": {"EUR": EURO}}
JOINT = {
    "currencies": {"EUR": {"model": "hull_white", "speed": 0.05, "volatility": "0.8%"}},
    "correlations": {"USD/EUR": 0.6, "USD/EURUSD": -0.2, "EUR/EURUSD": 0.3},
}
CASES = {
    "lmm": (FLAT, LMM),
    "lmm, antithetic, three factors": (FLAT, LMM | {"sampling": "antithetic", "factors": 3}),
    "lmm, real world": (FLAT, LMM | {"market_price_of_risk": 0.2}),
    "hull_white": (FLAT, HULL_WHITE),
    "hull_white, sobol": (FLAT, HULL_WHITE | {"sampling": "sobol"}),
    "vasicek": (FLAT, VASICEK),
    "vasicek, real world": (FLAT, VASICEK | {"market_price_of_risk": 0.2}),
    "cir": (FLAT, CIR),
    "hull_white with euros": (TWO, HULL_WHITE | JOINT),
    "lmm with euros": (TWO, LMM | JOINT),
}


def drawn(case):
    """The case's name in the record, and each variable's mean and spread over its cells, on some paths."""
    scenarios = scenario_set(CASES[case][0], CASES[case][1] | SMALL)[1]
    numbers = {}
    for name, chunks in scenarios.simulate(0).chunks.items():
        cells = chunks.reshape(-1, 64)[:, ::21].astype(float)
        numbers[name] = [float(f"{x:.9g}") for x in (*np.nanmean(cells, axis=0), *np.nanstd(cells, axis=0))]
    # A set in several currencies has a version of its own, and those of its models.
    version = ".".join(str(part) for part in scenarios.model.identity if type(part) is int)
    return f"{case}: version {version}", numbers


@pytest.mark.parametrize("case", CASES)
def test_paths_change_only_with_the_version_in_their_key(case):
    (name, numbers), record = drawn(case), json.loads(RECORD.read_bytes())
    assert name in record, "Run this file as a script, to record the new version"
    assert numbers.keys() == record[name].keys()
    for variable, values in numbers.items():
        # Processors differ in the last digits of single precision.
        hint = f"The paths of {variable} have changed. Raise the number that the model's `identity` starts with."
        np.testing.assert_allclose(values, record[name][variable], rtol=2e-5, err_msg=hint)


def test_every_model_has_a_case():
    modules = (module.name for module in pkgutil.iter_modules(schemas.__path__))
    models = {name for name in modules if hasattr(getattr(schemas, name), "Settings")}
    assert models == {settings["model"] for _, settings in CASES.values()}


def test_keys_are_made_as_the_first_release_made_them():
    """Of the one model whose key has no number that a processor could round differently."""
    assert scenario_set(FLAT, CIR | SMALL)[1].key == "cir-e4f87f73110beb5bcf0107ee"


@pytest.mark.parametrize("settings", [LMM, HULL_WHITE | {"sampling": "sobol"}])
def test_a_stored_set_that_other_code_computed_is_refused(tmp_path, monkeypatch, settings):
    from tenorcube.cluster.workspace import opened_store
    from tenorcube.store.objects import Objects
    from tenorcube.store.sets import SetInStore

    scenarios = scenario_set(FLAT, settings | {"paths": 20_000, "horizon": "3Y", "step": "1M"})[1]
    stored, sampling = SetInStore(scenarios, Objects.at(tmp_path)), type(scenarios.sampling)
    stored.compute(1)
    with opened_store(stored.store, [scenarios]):
        pass
    with monkeypatch.context() as planted:
        planted.setattr(sampling, "normals", lambda *given, sound=sampling.normals: 1.01 * sound(*given))
        stored.compute(0)
    with (
        pytest.raises(tenorcube.InputError, match=f"{scenarios.key} was computed by other code"),
        opened_store(stored.store, [scenarios]),
    ):
        pass


if __name__ == "__main__":
    recorded = json.loads(RECORD.read_bytes()) if RECORD.exists() else {}
    lines = [f"  {json.dumps(name)}: {json.dumps(own)}" for name, own in (dict(map(drawn, CASES)) | recorded).items()]
    RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n")
