"""What a stock's folder provides: its settings, its conditioning and its model."""

from __future__ import annotations

import pkgutil
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mselib.errors import unknown
from mselib.loop.strict import Strict

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from mselib.loop.model import Model
    from mselib.loop.streams import Streams


class Settings(Strict):
    """The `model` section of a study. A field of type Path is an input file, relative to the study."""

    @classmethod
    def notes(cls, name: str) -> dict[str, Any]:
        """What `setting` was told about a field."""
        notes = cls.model_fields[name].json_schema_extra
        return dict(notes) if isinstance(notes, dict) else {}

    @classmethod
    def defaults(cls) -> dict[str, Any]:
        """As a study file would state them."""
        return cls.model_construct().model_dump(mode="json")

    def fit_settings(self) -> dict[str, Any]:
        """The values that conditioning depends on."""
        return {name: value for name, value in self.model_dump().items() if self.notes(name).get("fit")}

    def files(self) -> dict[str, Path]:
        return {name: value for name, value in self if isinstance(value, Path)}

    def unused(self) -> set[str]:
        """Settings that play no part, given the others. A report leaves them out of its assumptions."""
        return set()

    def check_files(self) -> None:
        """Raise MseError for an input file that cannot be used. It is called before any notebook starts."""

    @property
    def is_stratified(self) -> bool:
        """Whether a replicate depends on how many there are."""
        return False


@dataclass(frozen=True, eq=False)
class Exhibit:
    """A figure or a table about a fit or, with neither, a paragraph. It is data: the workbook draws it."""

    caption: str
    table: pd.DataFrame | None = None
    plot: str | None = None  # a function in `mselib.plots`, as "module:name"
    arguments: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Stock:
    """Each stock's `__init__.py` has one of these, as `STOCK`.

    It names its functions as "module:name", so that checking a study need not import numba.
    """

    name: str
    title: str
    settings: type[Settings]
    fit_version: int  # raise it when conditioning gives another result from the same inputs
    conditioning: str  # (settings, fit_of) -> Dataset
    model: str  # (settings, fit, streams) -> Model
    diagnostics: str | None = None  # a module with `cautions(settings, fit)` and `exhibits(settings, fit)`
    study: str | None = None  # the shipped study whose scenarios `load_model` knows

    def condition(self, settings: Settings, fit_of: Callable[[Settings], xr.Dataset]) -> xr.Dataset:
        """Fit the model to its data. `fit_of` gives the fit of other settings, for one that builds on it."""
        return self._imported(self.conditioning)(settings, fit_of)

    def build(self, settings: Settings, fit: xr.Dataset, streams: Streams) -> Model[Any]:
        return self._imported(self.model)(settings, fit, streams)

    def cautions(self, settings: Settings, fit: xr.Dataset) -> list[str]:
        """Each check that the fit failed, as a sentence for the console and the report's first box."""
        return list(self._imported(f"{self.diagnostics}:cautions")(settings, fit)) if self.diagnostics else []

    def exhibits(self, settings: Settings, fit: xr.Dataset) -> Iterable[Exhibit]:
        """What a report shows of the fit."""
        return self._imported(f"{self.diagnostics}:exhibits")(settings, fit) if self.diagnostics else ()

    @property
    def data_hashes(self) -> Mapping[str, str]:
        """The SHA-256 of each file that conditioning may download."""
        from mselib.stocks.downloads import registry

        return {name: sha256 for name, (sha256, _) in registry().items() if name.startswith(f"{self.name}/")}

    def _imported(self, reference: str) -> Any:
        module, name = reference.split(":")
        return getattr(import_module(f"mselib.stocks.{self.name}.{module}"), name)


def stock_names() -> list[str]:
    return [module.name for module in pkgutil.iter_modules([str(Path(__file__).parent)]) if module.ispkg]


def stock_named(name: str) -> Stock:
    if name not in stock_names():
        raise unknown("a stock", name, stock_names())
    return import_module(f"mselib.stocks.{name}").STOCK
