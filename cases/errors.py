"""Bad input, and the wording of pydantic's findings for people."""

from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator


class InputError(ValueError):
    """The request is wrong. The message names the key, the value and what is allowed."""


class Unsettled(InputError):
    """A file leaves something open. The message ends with how to mend the file.

    Args:
        option: what settles it without that, where the file was given to a command that has such options.
    """

    def __init__(self, message: str, option: str = "") -> None:
        super().__init__(message)
        self.option = option


def unknown(kind: str, word: object, allowed: Iterable[str]) -> str:
    """The message for a word that is not in a list, with the closest one as a suggestion."""
    choices = list(allowed)
    lowered = {choice.lower(): choice for choice in choices}
    close = get_close_matches(str(word).lower(), lowered, n=1)
    hint = f" Did you mean {lowered[close[0]]!r}?" if close else ""
    return f"unknown {kind} {word!r}.{hint} Allowed: {', '.join(choices) or 'none'}"


class Section(BaseModel):
    """A table of a TOML file. It is immutable and refuses keys that it does not know."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: Any) -> Any:
        if isinstance(data, Mapping):
            keys = [field.alias or name for name, field in cls.model_fields.items()]
            for key in data:
                if key not in keys:
                    raise ValueError(unknown("key", key, keys))
        return data


SectionT = TypeVar("SectionT", bound=BaseModel)


def validated(schema: type[SectionT], data: Any, source: str, **context: Any) -> SectionT:
    """Check `data` against `schema`, or raise an InputError with one line for each fault."""
    try:
        return schema.model_validate(data, context=context)
    except ValidationError as error:
        raise InputError("\n".join(f"{source}: {_describe(fault)}" for fault in error.errors())) from None


def _describe(fault: Mapping[str, Any]) -> str:
    key = ".".join(str(part) for part in fault["loc"])
    if fault["type"] == "missing":
        return f"{key} is missing"
    if fault["type"] == "value_error":
        return f"{key}: {fault['ctx']['error']}" if key else str(fault["ctx"]["error"])
    allowed = "should be a table of keys" if fault["type"] == "model_type" else fault["msg"]
    return f"{key} = {fault['input']!r}: {allowed.removeprefix('Input ')}"
