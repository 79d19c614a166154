"""The base of every settings class: frozen, typed, and closed to unknown keys."""

import importlib
from typing import Annotated, Any, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("expected a number, not true or false")
    return value


_Number = BeforeValidator(_not_boolean)
Name = Annotated[str, Field(pattern="^[a-z][a-z0-9_]*$")]
Number = Annotated[float, _Number]
Count = Annotated[int, Field(ge=1), _Number]
Whole = Annotated[int, Field(ge=0), _Number]
Positive = Annotated[float, Field(gt=0), _Number]
NonNegative = Annotated[float, Field(ge=0), _Number]
Fraction = Annotated[float, Field(ge=0, le=1), _Number]


class Settings(BaseModel):
    """Validators raise `ValueError("key: what is wrong")`, with the key relative to the class."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        defer_build=True,
    )

    @classmethod
    def part_of(cls, whole: "Settings") -> Self:
        """This class's fields of a subclass's instance: all that some stage depends on."""
        return cls(**{key: getattr(whole, key) for key in cls.model_fields})


def load(path: str) -> Any:
    """Import `module:name`. Settings name their implementation so, to stay free of JAX."""
    module, _, name = path.partition(":")
    return getattr(importlib.import_module(module), name)
