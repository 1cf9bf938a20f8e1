"""Find a study or a stock by its name or file, and load it."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mselib.errors import MseError, unknown, warn
from mselib.resources import shipped_studies
from mselib.stocks.stock import Stock, stock_named, stock_names
from mselib.workbook.studies.inputs import Inputs
from mselib.workbook.studies.study import Study, built_model, settings_from
from mselib.workbook.studies.yaml_file import Document

if TYPE_CHECKING:
    from mselib.loop.model import Model


def study_path(study: str | os.PathLike[str]) -> Path:
    """The file of a shipped study's name, or of a path. A folder means the study.yaml in it."""
    shipped, path = shipped_studies(), Path(study)
    if isinstance(study, str) and study in shipped:
        return shipped[study]
    if path.is_dir():
        path = path / "study.yaml"
    if not path.is_file():
        nearby = [str(file) for file in path.parent.glob("*.y*ml")][:200]
        raise unknown("a shipped study or a study file", study, [*shipped, *nearby])
    return path


def load_study(study: str | os.PathLike[str], changes: Sequence[str] = ()) -> Study:
    """Read and check a study, and warn of anything in it that is never used. This runs any Python it names.

    Args:
        study: A shipped study's name, a study file, or a folder that holds a study.yaml.
        changes: Each is a KEY=VALUE, as for `--set`.

    Returns:
        The study. Nothing is fitted, tuned or simulated until it is asked for.
    """
    document = Document.read(study_path(study))
    for change in changes:
        document.set(change)
    loaded = Study(document)
    for text in loaded.unused:
        warn(f"{document.path.name}: {text}")
    return loaded


def load_model(
    stock: str | os.PathLike[str] | Stock,
    scenario: str | None = None,
    *,
    replicates: int = 1000,
    seed: int = 1,
    **settings: Any,
) -> Model[Any]:
    """An operating model: `load_model("sbt", scenario="lowR2", recruitment_sd=0.6)`.

    Args:
        stock: A shipped stock's name; your own `Stock`, or "model.py:STOCK"; or a study's name or file.
        scenario: One of the study's, or of the stock's shipped study. Left out: the first.
        replicates: How many futures to simulate.
        seed: Of all their random numbers.
        settings: Changes to the model's settings.

    Returns:
        The model, for `simulate` or `steps`. It is conditioned now if no fit is stored for its settings.
    """
    if isinstance(stock, Stock):
        found = stock
    elif (stock := os.fspath(stock)) in stock_names():
        found = stock_named(stock)
    elif stock in shipped_studies() or (Path(stock).exists() and not stock.endswith(".py")):
        return load_study(stock).model(scenario, replicates=replicates, seed=seed, **settings)
    elif ".py" in stock:
        found = Inputs(Document(Path("load_model"), {})).stock(("stock",), stock)
    else:
        raise unknown("a stock or a study", stock, [*stock_names(), *shipped_studies()])
    if found.study:
        document = Document.read(study_path(found.study))
        # Only the scenarios are borrowed: a study's design, such as stratification, is no part of a stock.
        document.data["model"] = {"stock": stock}
        return Study(document).model(scenario, replicates=replicates, seed=seed, **settings)
    if scenario is not None:
        raise MseError(f"The {found.name} stock has no scenarios of its own. Name a study file instead.")

    from mselib.workbook.studies.fits import Fits

    return built_model(Fits(found), settings_from(found.settings, {}, settings), replicates, seed)
