"""The base of every settings class: frozen, typed, and closed to unknown keys."""

import difflib
import importlib
import re
from collections.abc import Callable
from typing import Annotated, Any, Self

import pydantic
from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field, WithJsonSchema
from pydantic_core import InitErrorDetails, PydanticCustomError, ValidationError


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("expected a number, not true or false")
    return value


def matching(pattern: str, meaning: str) -> tuple[Any, Any]:
    """Return annotations for text that must match `pattern`. A refusal says `meaning` instead."""

    def check(text: str) -> str:
        if not re.fullmatch(pattern, text):
            raise ValueError(f"must be {meaning}, not {text!r}")
        return text

    return AfterValidator(check), WithJsonSchema({"type": "string", "pattern": f"^{pattern}$"})


_Number = BeforeValidator(_not_boolean)
Name = Annotated[
    str, *matching("[a-z][a-z0-9_]*", "a lowercase letter, then lowercase letters, digits or _")
]
Names = Annotated[tuple[Name, ...], Field(min_length=1)]
Number = Annotated[float, _Number]
Count = Annotated[int, Field(ge=1), _Number]
Several = Annotated[Count, Field(ge=2)]
Whole = Annotated[int, Field(ge=0), _Number]
Positive = Annotated[float, Field(gt=0), _Number]
NonNegative = Annotated[float, Field(ge=0), _Number]
Fraction = Annotated[float, Field(ge=0, le=1), _Number]


class Settings(pydantic.BaseModel):
    """Validators raise `ValueError("key: what is wrong")`, with the key relative to the class."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @pydantic.model_validator(mode="wrap")
    @classmethod
    def _suggest_a_key(cls, values: Any, validate: Callable[[Any], Self]) -> Self:
        """Refuse an unknown key with the name of the most similar one in this section."""
        try:
            return validate(values)
        except ValidationError as invalid:
            unknown = [error for error in invalid.errors() if error["type"] == "extra_forbidden"]
            if not unknown:
                raise
        place = unknown[0]["loc"]
        similar = difflib.get_close_matches(str(place[-1]), cls.model_fields, 1)
        hint = f"; did you mean {similar[0]}?" if similar else ""
        refusal = PydanticCustomError("unknown_key", f"is not a known key here{hint}")
        details = InitErrorDetails(type=refusal, loc=place, input=values)
        raise ValidationError.from_exception_data(cls.__name__, [details])

    @classmethod
    def part_of(cls, whole: "Settings") -> Self:
        """Return the settings of this class that `whole`, an instance of a subclass, holds."""
        return cls(**{key: getattr(whole, key) for key in cls.model_fields})


def require(holds: object, message: str) -> None:
    """In a validator: refuse the settings with `message` unless `holds` is true."""
    if not holds:
        raise ValueError(message)


def check_key(key: str, check: Callable[[Any], object], value: Any) -> None:
    """In a validator: run `check` on the value of `key`, and name that key if it refuses."""
    try:
        check(value)
    except ValueError as error:
        raise ValueError(f"{key}: {error}") from None


def load(path: str) -> Any:
    """Import `module:name`. Settings name their implementation this way, so they load no JAX."""
    module, _, name = path.partition(":")
    return getattr(importlib.import_module(module), name)
