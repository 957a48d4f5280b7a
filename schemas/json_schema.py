"""The run file as a JSON Schema, for editors. It describes what may be written, not every rule between keys."""

import ast
import inspect
import json
from itertools import pairwise
from typing import Any

from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue

from tenorcube.schemas.run_file import RunFile
from tenorcube.schemas.settings import Table, one_or_many

# pydantic passes these through for a rate, which may be text, but JSON Schema has no such words.
_BOUNDS = ("ge", "gt", "le", "lt")


def _docstrings(table: type[Table]) -> dict[str, str]:
    """Of its fields. pydantic could gather them as each class is made, but that would slow every command's start."""
    found = {}
    for owner in reversed([kind for kind in table.__mro__ if issubclass(kind, Table)]):
        for field, after in pairwise(ast.parse(inspect.getsource(owner)).body[0].body):  # type: ignore[attr-defined]
            match field, after:
                case ast.AnnAssign(target=ast.Name(name)), ast.Expr(ast.Constant(str(text))) if (
                    name in table.model_fields
                ):
                    found[table.model_fields[name].alias or name] = inspect.cleandoc(text)
    return found


class _AsWritten(GenerateJsonSchema):
    def model_schema(self, schema: Any) -> JsonSchemaValue:
        found = super().model_schema(schema)
        for key, text in _docstrings(schema["cls"]).items():
            found["properties"][key]["description"] = text
        return found

    def function_before_schema(self, schema: Any) -> JsonSchemaValue:
        found = super().function_before_schema(schema)
        if schema["function"]["function"] is one_or_many and "items" in found:
            return {"anyOf": [found, found["items"]]}
        return found

    def nullable_schema(self, schema: Any) -> JsonSchemaValue:
        """TOML has no null."""
        return self.generate_inner(schema["schema"])

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def _tidied(node: Any) -> Any:
    if isinstance(node, dict):
        return {key: _tidied(own) for key, own in node.items() if own is not None and key not in _BOUNDS}
    return [_tidied(own) for own in node] if isinstance(node, list) else node


def run_file_schema() -> str:
    schema = RunFile.model_json_schema(schema_generator=_AsWritten)
    return json.dumps({"$schema": _AsWritten.schema_dialect} | _tidied(schema), indent=1) + "\n"
