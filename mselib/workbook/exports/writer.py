"""The files of one export."""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd
import xarray as xr

from mselib.resources import TEMPLATES
from mselib.workbook.storage.folder import Folder
from mselib.workbook.storage.spreadsheets import csv_text


class Writer:
    """Replaces an earlier export of the same format, and touches no file that mselib did not write."""

    def __init__(self, folder: Folder, name: str) -> None:
        self._folder, self._prefix = folder, f"export/{name}/"
        self.path = folder / self._prefix
        folder.remove(folder.ours(self._prefix))

    def table(self, name: str, parts: pd.DataFrame | Iterable[pd.DataFrame]) -> None:
        """Write the CSV file `name`. A long table comes in `parts` with the same columns, to save memory."""
        draft = self._folder.scratch / "export.csv"
        with draft.open("w", encoding="utf-8", newline="") as file:
            for number, part in enumerate([parts] if isinstance(parts, pd.DataFrame) else parts):
                file.write(csv_text(part).partition("\n")[2] if number else csv_text(part))
        draft.replace(self._folder.write(self._prefix + name, ""))

    def script(self, name: str) -> Path:
        """Copy the template `name` into the export, and return its path."""
        return self.file(name, (TEMPLATES / name).read_bytes())

    def file(self, name: str, contents: bytes) -> Path:
        """Write these `contents` to the file `name`, and return its path."""
        return self._folder.write(self._prefix + name, contents)


def yearly(results: xr.Dataset) -> list[str]:
    """The names of the variables of the `results` that have a value in each projected year."""
    return [str(name) for name, values in results.data_vars.items() if "year" in values.dims]
