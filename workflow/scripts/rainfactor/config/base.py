"""What all sections of the config share."""

import ast
import inspect
from difflib import get_close_matches
from itertools import pairwise
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, ConfigDict, StringConstraints, model_validator

NAME_PATTERN = r"\w[\w.+-]*"


def _in_order(years: tuple[int, int]) -> tuple[int, int]:
    if not 1800 <= years[0] <= years[1] <= 2300:
        raise ValueError("give [first year, last year], as in [2001, 2015]")
    return years


Files = str | list[str]
Name = Annotated[str, StringConstraints(pattern=f"^{NAME_PATTERN}$")]
Years = Annotated[tuple[int, int], AfterValidator(_in_order)]


def nearest_of(word: str, known: list[str]) -> str:
    """The remedy for a word that is not among the known ones."""
    close = get_close_matches(word, known, n=1, cutoff=0.5)
    return f"Did you mean '{close[0]}'?" if close else f"Choose from {', '.join(known)}."


def _add_descriptions(schema: dict[str, Any], section: type[BaseModel]) -> None:
    """Only when a schema is made. pydantic's own `use_attribute_docstrings` parses the source in every job."""
    for owner in (owner for owner in section.__mro__[::-1] if issubclass(owner, Section)):
        definition: Any = ast.parse(inspect.getsource(owner)).body[0]
        for field, below in pairwise(definition.body):
            match field, below:
                case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(value=ast.Constant(value=str(text))):
                    key = section.model_fields[name].alias or name
                    schema["properties"][key]["description"] = inspect.cleandoc(text)


class Section(BaseModel):
    """Frozen settings. The docstring under each field is its entry in the schema and in config/README.md."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", json_schema_extra=_add_descriptions, coerce_numbers_to_str=True, defer_build=True
    )

    @model_validator(mode="before")
    @classmethod
    def _known_keys_only(cls, given: Any) -> Any:
        known = [field.alias or name for name, field in cls.model_fields.items()]
        if isinstance(given, dict) and (unknown := [str(key) for key in given if key not in known]):
            raise ValueError(" ".join(f"unknown key '{key}'. {nearest_of(key, known)}" for key in unknown))
        return given

    def params(self, *keys: str) -> dict[str, Any]:
        """Plain values for a rule's params: the named keys only, so that other changes don't rerun it."""
        return self.model_dump(mode="json", by_alias=True, include=set(keys) or None)
