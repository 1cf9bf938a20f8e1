"""What a user may say about a table, so that nothing has to be guessed."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from mselib.loop.strict import Strict, listed

Headers = Annotated[tuple[str, ...], BeforeValidator(listed)]
Zero = Literal["missing", "keep"] | Annotated[float, Field(gt=0)]
Zeros = Zero | dict[str, Zero]


class Columns(Strict):
    """What a table's columns are, by their headers. What is left out is told from the headers."""

    year: str | None = Field(None, description="The years.")
    catch: Headers | None = Field(None, description="The catch. Several columns are summed.")
    indices: Headers | None = Field(None, description="The indices of abundance.")
    effort: Headers | dict[str, str] | None = Field(
        None, description="Effort: catch over effort is an index. {effort: catch} names a fleet's own catch."
    )
    se: dict[str, str] = Field({}, description="For an index, its standard error, in the index's unit.")
    cv: dict[str, str] = Field({}, description="For an index, its coefficient of variation.")
    log_sd: dict[str, str] = Field({}, description="For an index, the standard error of its logarithm.")
    limits: dict[str, tuple[str, str]] = Field({}, description="For an index, its lower and upper 95% limit.")
    mean_length: str | None = Field(None, description="The mean length of the catch.")
    tac: str | None = Field(None, description="The TAC that was in force.")
    unused: Headers = Field((), description="Columns to leave out, whatever their headers suggest.")


class Reading(Strict):
    """All that a study's data settings, or a command's flags, say of how to read its tables."""

    columns: Columns | None = None
    select: dict[str, str] = {}
    sheet: str | None = None
    zeros: Zeros | None = None
