"""What a user may say about a table, so that nothing has to be guessed."""

import re
import shlex
import unicodedata
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from mselib.errors import MseError
from mselib.loop.strict import Strict, listed

Headers = Annotated[tuple[str, ...], BeforeValidator(listed)]
Zero = Literal["missing", "keep"] | Annotated[float, Field(gt=0)]
Zeros = Zero | dict[str, Zero]


class Columns(Strict):
    """What a table's columns are, by their headers. What is left out is told from the headers."""

    year: str | None = Field(default=None, description="The years.")
    catch: Headers | None = Field(default=None, description="The catch. Several columns are summed.")
    indices: Headers | None = Field(default=None, description="The indices of abundance.")
    effort: Headers | dict[str, str] | None = Field(
        default=None,
        description="Effort: catch over effort is an index. {effort: catch} names a fleet's own catch.",
    )
    se: dict[str, str] = Field(
        default={}, description="For an index, its standard error, in the index's unit."
    )
    cv: dict[str, str] = Field(default={}, description="For an index, its coefficient of variation.")
    log_sd: dict[str, str] = Field(
        default={}, description="For an index, the standard error of its logarithm."
    )
    limits: dict[str, tuple[str, str]] = Field(
        default={}, description="For an index, its lower and upper 95% limit."
    )
    mean_length: str | None = Field(default=None, description="The mean length of the catch.")
    tac: str | None = Field(default=None, description="The TAC that was in force.")
    unused: Headers = Field(default=(), description="Columns to leave out, whatever their headers suggest.")

    def stated(self) -> dict[str, Any]:
        """As a study file would have it."""
        return self.model_dump(mode="json", exclude_defaults=True)


class Reading(Strict):
    """All that a study's data settings, or a command's flags, say of how to read its tables."""

    columns: Columns | None = None
    select: dict[str, str] = {}
    worksheet: Headers = ()
    zeros: Zeros | None = None

    def refusal(self, cause: str, **cure: Any) -> MseError:
        """An error that ends with the one setting that settles it, as a study's line and as a flag."""
        ((name, value),) = cure.items()
        if name == "columns" and self.columns:
            value = self.columns.stated() | value
        if name == "select":
            value = self.select | value
            flags = " ".join(f"--select {_for_a_shell(f'{key}={each}')}" for key, each in value.items())
        elif isinstance(value, list):
            flags = " ".join(f"--{name} {_for_a_shell(each)}" for each in value)
        else:
            flags = f"--{name} {_for_a_shell(value if isinstance(value, str) else as_yaml(value))}"
        return MseError(
            f"{cause}, with this line under `model:` in a study, or with this flag:\n"
            f"    {name}: {as_yaml(value)}\n    {flags}"
        )


def same_text(one: str, other: str) -> bool:
    """Apart from letter case and spacing."""
    first, second = (unicodedata.normalize("NFKC", text).casefold().split() for text in (one, other))
    return first == second


def as_yaml(value: Any) -> str:
    """On one line, with quotes round any text that could be read as something else."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{as_yaml(key)}: {as_yaml(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(as_yaml, value)) + "]"
    if not isinstance(value, str):
        return "null" if value is None else str(value).lower()
    is_word = re.fullmatch(r"(?i)yes|no|on|off|true|false|null", value)
    if re.fullmatch(r"[^\W\d][\w ()/.%+-]*(?<! )", value) and not is_word:
        return value
    if value.isprintable():
        return "'" + value.replace("'", "''") + "'"
    escaped = (c if c.isprintable() and c not in '"\\' else f"\\U{ord(c):08x}" for c in value)
    return '"' + "".join(escaped) + '"'


def _for_a_shell(text: str) -> str:
    """Double quotes serve on Windows too."""
    return (
        shlex.quote(text) if re.search(r'["$`!\\]', text) or re.fullmatch(r"[\w=.-]+", text) else f'"{text}"'
    )
