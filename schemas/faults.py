"""pydantic's errors, in the words of the person who wrote the file."""

from collections.abc import Mapping

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from tenorcube.schemas.errors import suggestion

_TAGS = ("type", "model", "kind", "mode")
_FORMS = dict.fromkeys(("swaption_vols", "cap_vols"), 'file = "{}", quote = "normal"')


def describe(error: ValidationError, given: object) -> list[str]:
    """One sentence a fault, each starting with the dotted key of its place in `given`."""
    return list(dict.fromkeys(_sentence(fault, _place(fault, given)) for fault in error.errors()))


def _place(fault: ErrorDetails, given: object) -> str:
    """The fault's location without the steps that pydantic adds for the members of unions."""
    place = ""
    for position, step in enumerate(fault["loc"], start=1):
        is_last = position == len(fault["loc"])
        if isinstance(given, Mapping):
            is_tag = any(given.get(tag) == step for tag in _TAGS)
            if step in given and (is_last or not is_tag):
                place, given = f"{place}.{step}", given[step]
            elif is_last and fault["type"] == "missing":
                place = f"{place}.{step}"
        elif isinstance(given, list | tuple) and isinstance(step, int) and step < len(given):
            place, given = f"{place}[{step + 1}]", given[step]
    return place.lstrip(".")


def _sentence(fault: ErrorDetails, place: str) -> str:
    context, prefix = fault.get("ctx", {}), f"{place}." if place else ""
    match fault["type"]:
        case "unknown_key":
            return prefix + fault["msg"]
        case "missing":
            return f"{place} is needed." if isinstance(fault["loc"][-1], str) else f"{place} has too few items."
        case "union_tag_not_found":
            return f"{prefix}{_bare(context['discriminator'])} is needed."
        case "union_tag_invalid":
            hint = suggestion(context["tag"], map(_bare, context["expected_tags"].split(",")))
            return f'{prefix}{_bare(context["discriminator"])}: "{context["tag"]}" is not known. {hint}'
        case "literal_error":
            choices = map(_bare, context["expected"].replace(" or ", ",").split(","))
            cause = f'"{fault["input"]}" is not known. {suggestion(str(fault["input"]), choices)}'
        case "value_error":
            cause = str(context["error"])
        case "model_type" | "dict_type" | "model_attributes_type":
            cause = f"should be a table, not {fault['input']!r}. Write it as {_form(place, fault['input'])}"
        case _:
            cause = f"{fault['msg'].removeprefix('Input ')} (given: {fault['input']!r})"
    cause += "" if cause.endswith((".", "?")) else "."
    return f"{place}: {cause}" if place else cause


def _form(place: str, given: object) -> str:
    """A table as TOML writes it. To an analyst, a file is a table too."""
    name = place.rpartition(".")[2]
    return f"{name} = {{ {_FORMS.get(name, 'key = value, ...').format(given)} }}"


def _bare(quoted: str) -> str:
    return quoted.strip(" '")
