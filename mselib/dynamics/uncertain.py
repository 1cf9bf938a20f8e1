"""A parameter may be one number, a weighted grid of numbers, or a prior."""

from typing import Annotated, Any, Self

from pydantic import Discriminator, Field, Tag, model_validator

from mselib.loop.strict import Strict


class Grid(Strict):
    """`{values: [0.6, 0.8], weights: [1, 3]}`. The weights are kept: the data do not change them."""

    values: tuple[float, ...] = Field(min_length=1)
    weights: tuple[Annotated[float, Field(gt=0)], ...] = Field((), description="Left out: equal weights.")

    @model_validator(mode="after")
    def _has_a_weight_for_each(self) -> Self:
        if self.weights and len(self.weights) != len(self.values):
            raise ValueError(f"there are {len(self.values)} values and {len(self.weights)} weights")
        return self

    @property
    def shares(self) -> list[float]:
        weights = self.weights or (1.0,) * len(self.values)
        return [weight / sum(weights) for weight in weights]

    def __str__(self) -> str:
        return ", ".join(
            f"{value:g} ({share:.0%})" for value, share in zip(self.values, self.shares, strict=True)
        )


class Lognormal(Strict):
    """`{median: 0.3, log_sd: 1}`, cut off where the parameter's own range ends."""

    median: float = Field(gt=0)
    log_sd: float = Field(gt=0, le=5)

    def __str__(self) -> str:
        return f"lognormal, median {self.median:g}, log sd {self.log_sd:g}"


class Logitnormal(Strict):
    """`{median: 0.75, logit_sd: 0.7}`: normal on the logit of the value's place in the parameter's range."""

    median: float
    logit_sd: float = Field(gt=0, le=5)

    def __str__(self) -> str:
        return f"logit-normal, median {self.median:g}, logit sd {self.logit_sd:g}"


class Uniform(Strict):
    """`{between: [0.6, 0.9]}`."""

    between: tuple[float, float]

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        if self.between[0] >= self.between[1]:
            raise ValueError("`between` is the lower end and then the upper")
        return self

    def __str__(self) -> str:
        return f"uniform from {self.between[0]:g} to {self.between[1]:g}"


def _form(value: Any) -> str | None:
    if not isinstance(value, dict | Strict | list):
        return "number"
    keys = set() if isinstance(value, list) else set(dict(value))
    forms = (Grid, Lognormal, Logitnormal, Uniform)
    return next((form.__name__.lower() for form in forms if keys and keys <= form.model_fields.keys()), None)


def is_uncertain(value: Any) -> bool:
    """Whether it is a grid or a prior, or is written as one."""
    return _form(value) not in ("number", None)


def _by_form(message: str) -> Discriminator:
    return Discriminator(_form, custom_error_type="form", custom_error_message=message)


_PRIORS = "{median: 0.3, log_sd: 0.5} or {between: [0.2, 0.4]}"
_Tagged = (
    Annotated[Lognormal, Tag("lognormal")]
    | Annotated[Logitnormal, Tag("logitnormal")]
    | Annotated[Uniform, Tag("uniform")]
)

Prior = Lognormal | Logitnormal | Uniform
StatedPrior = Annotated[_Tagged, _by_form(f"give a prior such as {_PRIORS}")]
Uncertain = Annotated[
    Annotated[float, Tag("number")] | Annotated[Grid, Tag("grid")] | _Tagged,
    _by_form(f"give a number, a grid such as {{values: [0.2, 0.4], weights: [1, 3]}}, {_PRIORS}"),
]


def stated_values(value: float | Grid | Prior) -> tuple[float, ...]:
    """The numbers that must lie within a parameter's range."""
    if isinstance(value, Grid):
        return value.values
    if isinstance(value, Uniform):
        return value.between
    return (value.median if isinstance(value, Lognormal | Logitnormal) else value,)
