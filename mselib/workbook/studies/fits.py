"""Find a stock's fitted model: in the output folder, among those shipped, or by conditioning it."""

from functools import partial
from pathlib import Path

import xarray as xr

from mselib.resources import PARAMS
from mselib.stocks.stock import Settings, Stock
from mselib.workbook.storage import netcdf
from mselib.workbook.storage.folder import Folder, file_name
from mselib.workbook.storage.keys import key_of

SHIPPED = PARAMS / "models"


class Fits:
    """A fit is keyed by its settings, its data and the stock's `fit_version`, and not by source code.

    Its `origin` attribute is "shipped" or "fitted", and `checksum` identifies its numbers.
    """

    def __init__(self, stock: Stock, folder: Folder | None = None) -> None:
        self.stock, self.folder = stock, folder
        self._held: dict[str, xr.Dataset] = {}
        self._refitted: set[str] = set()

    def name(self, settings: Settings) -> str:
        # Defaults are left out, so that a later release can add a setting without losing every stored fit.
        defaults = {name for name in type(settings).model_fields if settings.is_default(name)}
        changed = {name: value for name, value in settings.fit_settings().items() if name not in defaults}
        key = key_of(self.stock.fit_version, sorted(changed.items()), sorted(self.stock.data_hashes.items()))
        return f"{file_name(self.stock.name)}-{key[:12]}.nc"

    def stored(self, settings: Settings) -> xr.Dataset | None:
        """The fit, if it needs no conditioning."""
        name = self.name(settings)
        if name not in self._held:
            own = _intact(self.folder / f"model/{name}") if self.folder else None
            fit = own if own is not None and own.attrs["origin"] == "fitted" else _intact(SHIPPED / name)
            if fit is None and own is None:
                return None
            self._held[name] = fit if fit is not None else own  # type: ignore[assignment]
        return self._held[name]

    def get(self, settings: Settings) -> xr.Dataset:
        fit = self.stored(settings)
        return fit if fit is not None else self._condition(settings, refit=False)

    def refit(self, settings: Settings) -> xr.Dataset:
        """Condition again from the real inputs, and likewise any fit that this one builds on."""
        name = self.name(settings)
        return self._held[name] if name in self._refitted else self._condition(settings, refit=True)

    def keep(self, settings: Settings) -> None:
        """See that the output folder has its own copy of the fit."""
        name, fit = self.name(settings), self.get(settings)
        if self.folder:
            own = _intact(self.folder / f"model/{name}")
            if own is None or any(own.attrs[note] != fit.attrs[note] for note in ("checksum", "origin")):
                self.folder.write(f"model/{name}", netcdf.netcdf_bytes(fit, compress=True))

    def _condition(self, settings: Settings, refit: bool) -> xr.Dataset:
        fit = self.stock.condition(settings, self.refit if refit else self.get)
        name = self.name(settings)
        self._held[name] = fit.assign_attrs(origin="fitted", checksum=netcdf.checksum(fit))
        self._refitted.add(name)
        self.keep(settings)
        return self._held[name]


def _intact(path: Path) -> xr.Dataset | None:
    try:
        fit = _checked(path)
    except netcdf.DamagedFileError:
        return None
    return None if fit is None else fit.copy(deep=True)  # what one study does to it must not reach another


@partial(netcdf.until_changed, most=64)
def _checked(path: Path) -> xr.Dataset | None:
    fit = netcdf.load(path)
    return fit if fit.attrs.get("checksum") == netcdf.checksum(fit) else None
