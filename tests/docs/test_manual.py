"""The manual against the product: its run files, commands, snippets and links."""

import json
import os
import re
import shlex
import subprocess
import sys
import tomllib
from functools import cache
from pathlib import Path

import jsonschema
import pytest
from pydantic import TypeAdapter

from support import reference
from tenorcube._cli import _parser
from tenorcube.schemas.histories import HistorySettings
from tenorcube.schemas.json_schema import run_file_schema
from tenorcube.schemas.market import ConventionOverrides, MarketSettings
from tenorcube.schemas.risk import RiskSettings
from tenorcube.schemas.run_file import RunFile
from tenorcube.schemas.scenarios import ScenarioSettings

ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
ACCEPTANCE = (
    *("capital", "collateral", "eur-calibration", "exposure", "fair-basis", "fx", "income", "irrbb", "large"),
    *("lmm-speed", "nsfr-fva", "roll", "sofr", "stressed-var", "treasury"),
)
"""The reference run files whose keys are built."""
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


def blocks(page, *languages):
    """Each fenced block's language and text, and the file that the paragraph before it names."""
    found = re.findall(r"((?:.+\n)+)\n```(\w+)\n((?:.*\n)*?)```", page.read_text())
    return [
        (language, text, [None, *re.findall(r"`(\w+\.(?:csv|toml))`", before)][-1])
        for before, language, text in found
        if language in languages
    ]


@cache
def validator():
    return jsonschema.Draft202012Validator(json.loads(run_file_schema()))


def fits_the_json_schema(document):
    validator().validate(json.loads(json.dumps(document, default=str)))


@every_page
def test_every_piece_of_a_run_file_is_valid(page):
    for _, text, _ in blocks(page, "toml"):
        document = tomllib.loads(text)
        if page.stem in ("clusters", "scheduling") and not document.keys() <= RunFile.model_fields.keys():
            continue
        for key, value in document.items():
            TypeAdapter(RunFile.model_fields[key].rebuild_annotation()).validate_python(value)
        fits_the_json_schema(document)


@every_page
def test_every_command_has_the_flags_that_are_shown(page):
    text = "".join(text for _, text, _ in blocks(page, "sh")) + "".join(
        re.findall(r"(?m)^    (.*\n)", page.read_text())
    )
    for line in re.findall(r"(?m)^(?:\w+=\S+ )*tenorcube ([^>#|&\n]+)", text.replace("\\\n", "")):
        assert _parser().parse_args(shlex.split(line)).command


@every_page
def test_every_link_leads_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_manual_names_every_key():
    def missing(page, *tables):
        words = set(re.findall(r"\w+", " ".join(re.findall(r"(?s)```.*?```|`.*?`", (DOCS / page).read_text()))))
        return [key for table in tables for key in table if key not in words]

    inherited = {"lifetime_risk": RiskSettings.model_fields, "cir": ScenarioSettings.model_fields}
    common = RunFile, HistorySettings, MarketSettings, ConventionOverrides
    assert missing("run_file.md", *(table.model_fields for table in common)) == []
    for name, table in json.loads(run_file_schema())["$defs"].items():
        if match := re.fullmatch(r"tenorcube__schemas__(studies|scenarios)__(\w+)__Settings", name):
            page = f"studies/{match[2]}.md" if match[1] == "studies" else "scenarios.md"
            page = "studies/fair_basis.md" if match[2] == "cir" else page
            assert (
                missing(page, table["properties"].keys() - {"type", "step_check", *inherited.get(match[2], ())}) == []
            ), page


def test_the_json_schema_in_the_manual_is_current():
    copy = json.loads((DOCS / "run.schema.json").read_text())
    assert copy == json.loads(run_file_schema()), "Renew it: tenorcube schema > docs/run.schema.json"


def test_the_json_schema_takes_the_reference_run_files_and_refuses_a_misspelt_key():
    for name in ACCEPTANCE:
        fits_the_json_schema(tomllib.loads(reference(f"acceptance/{name}.toml").read_text()))
    with pytest.raises(jsonschema.ValidationError):
        fits_the_json_schema({"studies": {"exposure": {"type": "exposure", "scenario": "lmm"}}})


def test_the_walk_through_and_the_python_page_run_as_written(tmp_path):
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    commands = []
    for language, text, name in blocks(DOCS / "getting_started.md", "csv", "toml", "sh"):
        if language == "sh":
            commands.append(text)
        else:
            (tmp_path / name).write_text(text)
    snippets = "\n".join(text for _, text, _ in blocks(DOCS / "python.md", "python"))
    for program in (["bash", "-ec", "\n".join(commands)], [sys.executable, "-c", snippets]):
        done = subprocess.run(program, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=900)
        assert done.returncode == 0, done.stderr
    assert (tmp_path / "out" / "report.html").exists()
