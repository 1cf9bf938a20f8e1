"""The generic stock's settings for trials, for lengths, and for a past that is assumed."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Self, cast

from pydantic import model_validator

from mselib.dynamics.observation_settings import EmulationSettings, SamplingSettings
from mselib.dynamics.trial_settings import TrialSettings
from mselib.stocks.generic.life_settings import AssumedPastSettings, LengthSettings

if TYPE_CHECKING:
    from mselib.stocks.generic.settings import GenericSettings

_MOST_CLASSES, _MOST_SAMPLED_CLASSES = 3000, 200
_NEED_LENGTHS = {
    *("length_unit", "length_cv", "length_class_width", "length_sample_size"),
    *("first_capture_length", "first_capture_years", "mean_length_sd"),
}


class ProjectionSettings(
    TrialSettings, EmulationSettings, AssumedPastSettings, SamplingSettings, LengthSettings
):
    @model_validator(mode="after")
    def _has_what_lengths_need(self) -> Self:
        s = cast("GenericSettings", self)
        if s.past_fishing and (s.dynamics == "production" or s.assessment):
            raise ValueError("past_fishing needs `dynamics: age_structured`, and no assessment")
        if s.data is None and not s.past_fishing:
            raise ValueError("data is missing: give a table of catches and indices, or else past_fishing")
        if not s.has_life_history:
            return self
        if s.natural_mortality_at_age == "gislason" and not (s.asymptotic_length and s.length_unit == "cm"):
            raise ValueError("natural_mortality_at_age: gislason needs an asymptotic_length in cm")
        for name in ("natural_mortality_at_age", "selectivity_at_age"):
            if isinstance(listed := getattr(s, name), tuple) and len(listed) > s.max_age:
                raise ValueError(f"{name} has {len(listed)} values from age 1, but max_age is {s.max_age}")
        if s.asymptotic_length:
            most = _MOST_SAMPLED_CLASSES if s.length_sample_size else _MOST_CLASSES
            if (count := s.length_classes[0]) > most:
                raise ValueError(f"length_class_width gives {count:,} classes, and the limit is {most:,}")
            if (s.first_capture_length or 0) >= s.asymptotic_length:
                raise ValueError("first_capture_length must be below asymptotic_length")
        return self

    @property
    def has_life_history(self) -> bool:
        """Whether its ages come from growth and ogives, be its past fitted or assumed."""
        return cast("GenericSettings", self).kind in ("life_history", "assumed")

    @property
    def length_classes(self) -> tuple[int, float]:
        """How many there are, from 0 to three sd above the asymptotic length, and their width."""
        assert self.asymptotic_length
        longest = self.asymptotic_length * (1 + 3 * self.length_cv)
        power = 10.0 ** math.floor(math.log10(longest / 25))
        width = self.length_class_width or max(
            power * each for each in (1, 2, 5) if each <= longest / 25 / power or each == 1
        )
        return math.ceil(longest / width), width

    def span(self) -> tuple[int, range] | None:
        if not self.past_fishing:
            return super().span()
        first = max(self.past_fishing) + 1
        return min(self.past_fishing), range(first, first + cast("GenericSettings", self).years)

    def unused_by_projection(self) -> set[str]:
        s = cast("GenericSettings", self)
        unused = self.unused_by_emulation()
        if not s.implementation_sd:
            unused |= {"implementation_correlation"}
        if not s.past_fishing:
            unused |= {*AssumedPastSettings.model_fields}
        else:
            unused |= {"min_index_sd", "unfished_spawning_biomass" if s.data else "catch_scaling_years"}
            unused |= {"index_biomass"} if s.index_selectivity else set()
            unused |= set() if s.data else {"columns", "select", "worksheet"}
            unused |= {"indices", "zeros"}
        if not s.has_life_history:
            return unused | {*LengthSettings.model_fields, *SamplingSettings.model_fields}
        if not s.asymptotic_length:
            unused |= _NEED_LENGTHS | (set() if s.age_sample_size else {"sample_lag"})
        if s.first_capture_length is not None:
            unused |= {"first_capture_years"}
        return unused | self.replaced_by_age()

    def replaced_by_age(self) -> set[str]:
        """The parameters of the life history that a schedule by age takes the place of."""
        replaced = {"selectivity_age", "selectivity_spread"} if self.selectivity_at_age else set()
        return replaced | (
            set() if self.natural_mortality_at_age in (None, "lorenzen") else {"natural_mortality"}
        )
