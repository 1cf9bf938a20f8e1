"""Find the study as it was tested, and what has changed in it since."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mselib.errors import MseError
from mselib.version import __version__
from mselib.workbook.book import Workbook
from mselib.workbook.storage.folder import file_name
from mselib.workbook.storage.keys import key_of
from mselib.workbook.studies.study import Study


def as_tested(study: Study, results: Path | None) -> tuple[Study, list[str]]:
    """The study as it was run, from its output folder's own copies."""
    folder = results or Path("outputs") / file_name(study.name)
    if results is None and not folder.is_dir():
        warning = (
            f"There are no results in {folder}, so these procedures may be untested, and exceptional "
            "circumstances were not checked. Run the study, or give --results."
        )
        return study, [warning]
    book = Workbook(folder)
    if not _is_one_study(study, book):
        raise MseError(f'{folder} holds the results of "{book.title}", which is another study.')
    warnings = []
    if (version := book.results.attrs["mselib_version"]) != __version__:
        warnings.append(
            f"The procedures were tested with mselib {version}, and this is {__version__}. They keep their "
            "tuning, but a shipped rule may have been corrected since."
        )
    if changed := list(_differences(study, book)):
        warnings.append(
            f"The study no longer matches its results: it differs in {', '.join(changed)}. This advice "
            f"is from what was tested, as {folder / 'study.yaml'} records it. Run the study again to test "
            "the changes."
        )
    return book, warnings


def _is_one_study(study: Study, tested: Study) -> bool:
    return (
        study.stock.name == tested.stock.name
        and bool(study.file.procedures.keys() & tested.file.procedures.keys())
        and study.settings().is_of_one_stock_with(tested.settings())
    )


def _differences(study: Study, tested: Study) -> Iterator[str]:
    def procedures(each: Study) -> dict[str, str]:
        return {
            one.label: key_of(one.identity, one.schedule_changes, one.tune, one.tuned_from)
            for one in each.candidates
        }

    def scenarios(each: Study) -> dict[str, Any]:
        # New years are expected in the data file, and are compared with the old ones by value.
        # Other files count by their contents, and numbers by their value, so that 30 is 30.0.
        return {
            name: {
                key: key_of(value) if each.stock.settings.names_files(key) else value
                for key, value in each.settings(name).identity().items()
                if key != "data"
            }
            for name in each.scenarios
        }

    for kind, now, then in (
        ("procedure", procedures(study), procedures(tested)),
        ("schedule", study.file.schedules, tested.file.schedules),
        ("scenario", scenarios(study), scenarios(tested)),
        ("set", study.file.sets, tested.file.sets),
    ):
        yield from (f'{kind} "{name}"' for name in now | then if now.get(name) != then.get(name))  # type: ignore[operator]
    if study.file.search != tested.file.search:
        yield "its search"
    if study.stock.source_key != tested.stock.source_key:
        yield "the model's code"
