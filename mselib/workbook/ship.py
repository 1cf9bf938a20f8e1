"""Rebuild the fitted models in params/models: `python -m mselib.workbook.ship [STUDY ...] [--all]`."""

from typing import Annotated

import typer

from mselib.resources import shipped_studies
from mselib.workbook.storage.netcdf import netcdf_bytes
from mselib.workbook.studies.fits import SHIPPED, Fits
from mselib.workbook.studies.loading import load_study


def ship(
    studies: Annotated[list[str] | None, typer.Argument(help="Left out: every shipped study.")] = None,
    refit: Annotated[bool, typer.Option("--all", help="Fit again those that are already there.")] = False,
) -> None:
    """Condition each scenario that has no shipped fit. With no STUDY, also delete fits that none uses."""
    fits_of: dict[str, Fits] = {}
    used = set()
    for study in map(load_study, studies or shipped_studies()):
        fits = fits_of.setdefault(study.stock.name, Fits(study.stock))
        for scenario in study.scenarios:
            settings = study.settings(scenario)
            name = fits.name(settings)
            if name not in used and (refit or not (SHIPPED / name).exists()):
                fit = fits.refit(settings) if refit else fits.get(settings)
                (SHIPPED / name).write_bytes(netcdf_bytes(fit.assign_attrs(origin="shipped"), compress=True))
                print(f"{study.name}, {scenario}: wrote {name}")
            used.add(name)
    for path in [] if studies else SHIPPED.glob("*-????????????.nc"):
        if path.name not in used:
            path.unlink()
            print(f"removed {path.name}")


if __name__ == "__main__":
    typer.run(ship)
