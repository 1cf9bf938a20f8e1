"""All that the workbook needs of a stock: its settings, its conditioning, its model and its diagnostics."""

from __future__ import annotations

import hashlib
import pkgutil
from collections.abc import Callable, Iterable, Iterator, Mapping
from copy import copy
from dataclasses import dataclass, field
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, get_args

from mselib.errors import MseError, cause_of, unknown
from mselib.loop.strict import Strict
from mselib.resources import NOTEBOOKS

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from mselib.loop.model import Model
    from mselib.loop.streams import Streams


class Settings(Strict):
    """The `model` section of a study. Extend it with annotated attributes, whose defaults may be a `setting`.

    Values are checked against their types and ranges. One of type Path names an input file, relative to the
    study, which is tracked and copied to the output folder.
    """

    @classmethod
    def notes(cls, name: str) -> dict[str, Any]:
        """What `setting` was told about a field."""
        notes = cls.model_fields[name].json_schema_extra
        return dict(notes) if isinstance(notes, dict) else {}

    @classmethod
    def defaults(cls) -> dict[str, Any]:
        """As a study file would state them."""
        return cls.model_construct().model_dump(mode="json")

    @classmethod
    def names_files(cls, name: str) -> bool:
        """Whether a setting is a Path, or a list of them."""

        def has_path(kind: Any) -> bool:
            return kind is Path or any(map(has_path, get_args(kind)))

        return name in cls.model_fields and has_path(cls.model_fields[name].annotation)

    @classmethod
    def files_of(cls, path: Path) -> list[Path]:
        """The files that a Path setting stands for, all in one folder. They are hashed and copied."""
        return sorted(filter(Path.is_file, path.glob("[!.]*"))) if path.is_dir() else [path]

    def identity(self) -> dict[str, Any]:
        """Its values as a key sees them: a folder counts by its files, wherever it is."""

        def spelt_out(value: Any) -> Any:
            if isinstance(value, list | tuple):
                return list(map(spelt_out, value))
            files = self.files_of(value) if isinstance(value, Path) else [value]
            return value if files == [value] else {file.name: file for file in files}

        return {name: spelt_out(v) if self.names_files(name) else v for name, v in self.model_dump().items()}

    def fit_settings(self) -> dict[str, Any]:
        """The values that conditioning depends on."""
        return {name: value for name, value in self.identity().items() if self.notes(name).get("fit")}

    def is_default(self, name: str) -> bool:
        declared = type(self).model_fields[name]
        default = declared.get_default(call_default_factory=True)
        return not declared.is_required() and getattr(self, name) == default

    def left_open(self) -> set[str]:
        """Settings whose default depends on the others, so that a saved study must not spell it out."""
        return set()

    def unused(self) -> set[str]:
        """Settings that play no part, given the others. A study that changes one is warned."""
        return set()

    def unheeded(self, model: Model[Any]) -> list[str]:
        """A sentence for anything else that it states and the model will not do, as in a year too late."""
        return []

    def span(self) -> tuple[int, range] | None:
        """The first year of the history and the years of the projection, if they are known before the fit."""
        return None

    def is_read_as(self, fit: xr.Dataset) -> bool:
        """False where a stored fit rests on another reading of the same files, so that a run has to refit."""
        return True

    def is_of_one_stock_with(self, other: Self) -> bool:
        """False where the two describe different stocks, so that one's results cannot advise the other."""
        return True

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


class Stock:
    """An operating model of your own, which a study names as `stock: model.py:STOCK`.

    Args:
        model: A subclass of `Model`.
        settings: A subclass of `Settings`, whose values the study's `model` section and scenarios may change.
        conditioning: A function of the settings that fits the model and returns an xarray Dataset, which the
            model finds as `self.fit`. It sees only the settings marked `fit=True`, and its result is stored.
        cautions: A function of the settings and that fit, which returns a sentence for each check that
            the fit fails. They reach the console and the report's first box.
    """

    name = "own"
    study: str | None = None  # the shipped study whose scenarios `load_model` knows
    source_key = ""  # changes with its code
    fit_version: int | str = ""  # with its settings and data, this identifies a fit

    def __init__(
        self,
        model: type[Model[Any]],
        settings: type[Settings] = Settings,
        *,
        conditioning: Callable[[Any], xr.Dataset] | None = None,
        cautions: Callable[[Any, xr.Dataset], Iterable[str]] | None = None,
    ) -> None:
        from mselib.loop.model import Model

        for given, base in ((model, Model), (settings, Settings)):
            if not isinstance(given, type) or not issubclass(given, base):
                raise MseError(f"Stock takes a subclass of mselib.{base.__name__}, and not {given!r}.")
        self.settings, self._model, self._conditioning, self._cautions = (
            settings,
            model,
            conditioning,
            cautions,
        )

    def found_in(self, name: str, source_key: str) -> Self:
        """The same stock, known by its file's name and contents."""
        found = copy(self)
        found.name, found.source_key, found.fit_version = name, source_key, source_key
        return found

    @property
    def data_hashes(self) -> Mapping[str, str]:
        """The SHA-256 of each file that conditioning may download."""
        return {}

    @property
    def notebook(self) -> Path:
        """Its conditioning stage."""
        return NOTEBOOKS / "stages" / "condition.ipynb"

    def condition(self, settings: Settings, fit_of: Callable[[Settings], xr.Dataset]) -> xr.Dataset:
        """Fit the model to its data. `fit_of` gives the fit of other settings, for one that builds on it."""
        import xarray as xr

        fit = _users(self._conditioning, _FitSettings(settings)) if self._conditioning else xr.Dataset()
        if not isinstance(fit, xr.Dataset):
            raise MseError(f"Conditioning must return an xarray Dataset, and not {type(fit).__name__}.")
        return fit

    def build(self, settings: Settings, fit: xr.Dataset, streams: Streams) -> Model[Any]:
        from mselib.loop.contract import check_declarations

        model = _users(self._model, settings, fit, streams)
        check_declarations(model)
        return model

    def cautions(self, settings: Settings, fit: xr.Dataset) -> list[str]:
        """Each check that the fit failed, as a sentence for the console and the report's first box."""
        found = _users(self._cautions, settings, fit) if self._cautions else None
        return [found] if isinstance(found, str) else list(map(str, found or ()))

    def exhibits(self, settings: Settings, fit: xr.Dataset) -> Iterable[Exhibit]:
        """What a report shows of the fit."""
        import pandas as pd

        spread = {
            name: values.quantile([0.5, 0.05, 0.95]).values
            for name, values in fit.items()
            if values.dtype.kind in "fiu" and values.size and "year" not in values.dims
        }
        table = pd.DataFrame(spread, ["median", "5%", "95%"]).T.rename_axis("estimate")
        return [Exhibit("What conditioning gave, over all the values of each.", table)] if spread else []


class _FitSettings:
    """A stored fit is keyed on these alone, so one that read any other could go stale unnoticed."""

    def __init__(self, settings: Settings) -> None:
        vars(self).update({name: value for name, value in settings if settings.notes(name).get("fit")})

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(
            f'conditioning sees only settings declared with fit=True, and "{name}" is not one.'
        )


def _users(function: Callable[..., Any], *arguments: Any) -> Any:
    try:
        answer = function(*arguments)
        return list(answer) if isinstance(answer, Iterator) else answer
    except Exception as error:
        raise MseError(f"{getattr(function, '__name__', 'The stock')} failed: {cause_of(error)}") from error


@dataclass(frozen=True, kw_only=True)
class ShippedStock(Stock):
    """Each stock's `__init__.py` has one of these, as `STOCK`.

    It names its functions as "module:name", so that checking a study need not import numba.
    """

    name: str = field()
    title: str
    settings: type[Settings]
    fit_version: int = field()  # raise it when conditioning gives another result from the same inputs
    conditioning: str  # (settings, fit_of) -> Dataset
    model: str  # (settings, fit, streams) -> Model
    diagnostics: str | None = None  # a module with `cautions(settings, fit)` and `exhibits(settings, fit)`
    study: str | None = None

    @cached_property
    def source_key(self) -> str:  # type: ignore[override]
        files = sorted((Path(__file__).parent / self.name).rglob("*.py"))
        return hashlib.sha256(b"".join(map(Path.read_bytes, files))).hexdigest()

    @property
    def data_hashes(self) -> Mapping[str, str]:
        from mselib.stocks.downloads import registry

        return {name: sha256 for name, (sha256, _) in registry().items() if name.startswith(f"{self.name}/")}

    @property
    def notebook(self) -> Path:
        own = NOTEBOOKS / "stages" / f"condition_{self.name}.ipynb"
        return own if own.is_file() else super().notebook

    def condition(self, settings: Settings, fit_of: Callable[[Settings], xr.Dataset]) -> xr.Dataset:
        return self._imported(self.conditioning)(settings, fit_of)

    def build(self, settings: Settings, fit: xr.Dataset, streams: Streams) -> Model[Any]:
        return self._imported(self.model)(settings, fit, streams)

    def cautions(self, settings: Settings, fit: xr.Dataset) -> list[str]:
        return list(self._imported(f"{self.diagnostics}:cautions")(settings, fit)) if self.diagnostics else []

    def exhibits(self, settings: Settings, fit: xr.Dataset) -> Iterable[Exhibit]:
        return self._imported(f"{self.diagnostics}:exhibits")(settings, fit) if self.diagnostics else ()

    def _imported(self, reference: str) -> Any:
        module, name = reference.split(":")
        return getattr(import_module(f"mselib.stocks.{self.name}.{module}"), name)


def stock_names() -> list[str]:
    return [module.name for module in pkgutil.iter_modules([str(Path(__file__).parent)]) if module.ispkg]


def stock_named(name: str) -> Stock:
    if name not in stock_names():
        raise unknown("a stock", name, stock_names())
    return import_module(f"mselib.stocks.{name}").STOCK
