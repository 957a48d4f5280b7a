"""The run file as a JSON Schema, for editors. It describes what may be written, not every rule between keys."""

import json
from typing import Any

from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue

from tenorcube.schemas.run_file import RunFile
from tenorcube.schemas.settings import one_or_many

# pydantic passes these through for a rate, which may be text, but JSON Schema has no such words.
_BOUNDS = ("ge", "gt", "le", "lt")


class _AsWritten(GenerateJsonSchema):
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
