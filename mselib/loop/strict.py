"""The base of everything that a study file can state."""

from typing import Any, Self

from pydantic import BaseModel, ConfigDict


class Strict(BaseModel):
    """Frozen, with no unknown keys and no NaN."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True)

    def changed(self, **changes: Any) -> Self:
        """A validated copy with some values changed.

        Args:
            **changes: New values, by name. They are checked as the first ones were.

        Returns:
            The copy. The original stays as it is.
        """
        return self.model_validate({**self.model_dump(exclude_unset=True), **changes})


def listed(value: Any) -> Any:
    """Where a file may give several values, it may give one without the brackets."""
    return value if isinstance(value, list | tuple) else [value]
