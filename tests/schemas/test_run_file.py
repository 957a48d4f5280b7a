import pytest

from support import FLAT, LMM, reference
from tenorcube import InputError
from tenorcube.example import write_example
from tenorcube.schemas.loading import load_run, parse_change
from tenorcube.schemas.units import Period, parse_rate

RUN = FLAT | {"scenarios": {"lmm": LMM}, "studies": {"exposure": {"type": "exposure", "scenarios": "lmm"}}}


@pytest.mark.parametrize(
    ("text", "rate"),
    [("2.5%", 0.025), ("40bp", 0.004), (" -0.39 % ", -0.0039), (0.025, 0.025), ("120%", 1.2)],
)
def test_rates(text, rate):
    assert parse_rate(text) == rate


def test_periods():
    assert Period.parse("12m") == Period.parse("1Y")
    assert [Period.parse(text).label for text in ("12M", "1.5Y", "1Y6M", "O/N", "14D")] == [
        "1Y",
        "18M",
        "18M",
        "ON",
        "2W",
    ]


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("scenarios.lmm.path", 5, 'scenarios.lmm.path is not a setting. Did you mean "paths"?'),
        ("senarios", {}, 'senarios is not a setting. Did you mean "scenarios"?'),
        ("scenarios.lmm.model", "lm", 'scenarios.lmm.model: "lm" is not known. Did you mean "lmm"?'),
        ("scenarios.lmm.paths", True, "scenarios.lmm.paths: true is not a number."),
        ("scenarios.lmm.paths", 0, "scenarios.lmm.paths: should be greater than or equal to 2"),
        (
            "scenarios.lmm.displacement",
            5,
            'scenarios.lmm.displacement: 5 would be 500%. Give the unit, as in "5%".',
        ),
        ("scenarios.lmm.displacement", float("nan"), "scenarios.lmm.displacement: nan is not a finite rate."),
        ("scenarios.lmm.step", "7M", "scenarios.lmm: the horizon 10Y is not a whole number of steps of 7M."),
        ("studies.exposure.scenarios", "lnm", 'studies.exposure.scenarios: there is no scenario set "lnm"'),
        ("studies.other", {"scenarios": "lmm"}, "studies.other.type is needed."),
        ("studies.other", {"type": "exposure"}, "studies.other.scenarios is needed."),
        ("studies", {"../up": RUN["studies"]["exposure"]}, "the name '../up' may hold only letters"),
        ("market.curve.quotes.12M", "3%", "market.curve.quotes: 1Y and 12M are the same tenor."),
        ("market.curve.quotes.2X", "3%", "'2X' is not a period"),
        ("market.curve.kid", "zero", 'market.curve.kid is not a setting. Did you mean "kind"?'),
        ("market.conventions", "plane", 'market.conventions: "plane" is not known. Did you mean "plain"?'),
        ("as_of", "05/02/2016", "as_of: '05/02/2016' is not a date."),
    ],
)
def test_a_fault_names_its_place_and_cause(key, value, message):
    with pytest.raises(InputError) as error:
        load_run(RUN, {key: value})
    assert message in str(error.value)
    assert len(str(error.value).splitlines()) == 1


def test_set_takes_toml_or_plain_text():
    assert [parse_change(f"a.b={text}")[1] for text in ("500", '"3M"', "3M", "12%", "[1, 2]")] == [
        500,
        "3M",
        "3M",
        "12%",
        [1, 2],
    ]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_run_file_saved_by_windows_is_read(tmp_path, encoding):
    text = '# é\r\n[studies.roll]\r\ntype = "roll"\r\nhistories = ["libor"]\r\n'
    (tmp_path / "run.toml").write_bytes(text.encode(encoding))
    assert list(load_run(tmp_path / "run.toml").settings.studies) == ["roll"]


def test_only_keeps_what_the_study_reads():
    run = load_run(
        RUN, {"scenarios.spare": LMM, "studies.other": {"type": "exposure", "scenarios": "spare"}}, ["other"]
    )
    assert (list(run.settings.scenarios), list(run.settings.studies)) == (["spare"], ["other"])


@pytest.mark.parametrize(
    ("line", "hint"),
    [
        ("currency = “USD”", "curly quotation marks"),
        ('currency\u00a0= "USD"', "no-break or invisible space"),
        ('portfolio = "C:\\Users\\book.csv"', "Write a path with /"),
        ("as_of = 24/10/2014", "Write a date as 2014-10-24"),
        ("speed = 0,03", "decimal point"),
        ("volatility = 1%", "need quotation marks"),
    ],
)
def test_a_usual_slip_in_toml_is_named(tmp_path, line, hint):
    (path := tmp_path / "run.toml").write_text(f"# A run\n{line}\n", encoding="utf-8")
    with pytest.raises(InputError, match=f"line 2.*{hint}"):
        load_run(path)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "name", ["example", "treasury", "stressed-var", "roll", "income", "fair-basis", "eur-calibration"]
)
def test_the_settings_in_a_manifest_read_back_as_the_same_run(name, tmp_path):
    settings = load_run(write_example(tmp_path) if name == "example" else reference(f"acceptance/{name}.toml")).settings
    recorded = settings.model_dump(mode="json", exclude_unset=True)
    assert load_run(recorded).settings == settings
