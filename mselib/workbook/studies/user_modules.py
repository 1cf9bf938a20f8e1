"""Run a user's Python file, which may import the files beside it.

They go into a package that is named by their contents, and are compiled afresh. So an edit is never hidden by
a cached copy, and two studies may each have a `helpers.py`.
"""

import ast
import builtins
import sys
import traceback
from collections.abc import Iterator, Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import Any

from mselib.errors import MseError
from mselib.workbook.storage.keys import bytes_key, key_of

_PREFIX = "mselib_user_"


class Program:
    """A file, with all the neighbours that it imports. `data` are any other files that they may read."""

    def __init__(self, path: Path, data: Sequence[Path] = ()) -> None:
        self._folder, self._main = path.parent, path.stem.replace(".", "_")
        self._sources: dict[str, tuple[Path, bytes]] = {}
        self._add(self._main, path)
        self.files = [file for file, _ in self._sources.values()]
        own, *others = (bytes_key(source) for _, source in self._sources.values())
        self.key = key_of(own, others, [(file.name, file) for file in data]) if others or data else own
        self._package = _PREFIX + key_of(self.key, str(path))

    def module(self) -> ModuleType:
        """The file, which is run the first time."""
        if self._package not in sys.modules:
            sys.modules[self._package] = ModuleType(self._package)
            sys.modules[self._package].__path__ = []
            sys.meta_path.insert(0, self)
        try:
            return import_module(f"{self._package}.{self._main}")
        except (Exception, SystemExit) as error:
            raise self._explained(error) from None

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        package, _, module = name.partition(".")
        if package != self._package:
            return None
        file = self._sources[module][0] if module in self._sources else None
        is_package = any(other.startswith(f"{module}.") for other in self._sources)
        if file is None and not is_package:
            return None
        loader: Any = self
        return ModuleSpec(
            name, loader, is_package=is_package or (file is not None and file.stem == "__init__")
        )

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        if found := self._sources.get(module.__name__.partition(".")[2]):
            module.__file__ = str(found[0])
            if len(self._sources) > 1:
                vars(module)["__builtins__"] = vars(builtins) | {"__import__": self._import}
            exec(compile(found[1], module.__file__, "exec", dont_inherit=True), vars(module))

    def _import(
        self, name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
    ) -> ModuleType:
        top = name.partition(".")[0]
        if level or not _may_be_own(top) or all(own.partition(".")[0] != top for own in self._sources):
            return builtins.__import__(name, globals, locals, fromlist, level)
        found = builtins.__import__(f"{self._package}.{name}", fromlist=fromlist)
        return found if fromlist else getattr(found, top)

    def _add(self, module: str, path: Path) -> None:
        try:
            self._sources[module] = path, (source := path.read_bytes())
            tree = ast.parse(source, str(path))
        except OSError as error:
            raise MseError(f"{path}: cannot be read: {error.strerror}.") from None
        except (SyntaxError, ValueError) as error:
            line, cause = getattr(error, "lineno", None) or 1, getattr(error, "msg", error)
            raise MseError(f"{path}, line {line}: {type(error).__name__}: {cause}") from None
        for parts in _imported(tree, path.relative_to(self._folder).parts[:-1]):
            stem = self._folder.joinpath(*parts)
            file = next(filter(Path.is_file, (stem / "__init__.py", stem.with_name(f"{stem.name}.py"))), None)
            if file and ".".join(parts) not in self._sources:
                self._add(".".join(parts), file)

    def _explained(self, error: BaseException) -> MseError:
        own = set(map(str, self.files))
        frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename in own]
        place = f"{frames[-1].filename}, line {frames[-1].lineno}" if frames else self.files[0]
        cause = str(error).replace(f"{self._package}.", "")
        hint = ". List each file that it reads under the study's `files`." * isinstance(
            error, FileNotFoundError
        )
        return MseError(f"{place}: {type(error).__name__}: {cause}{hint}")


def _may_be_own(top: str) -> bool:
    """A user's statistics.py must not hide Python's, nor a checkout beside the study the library."""
    return top not in sys.stdlib_module_names and top != "mselib"


def _imported(tree: ast.AST, package: tuple[str, ...]) -> Iterator[tuple[str, ...]]:
    """Each module, as the parts of its name, that an import anywhere in a file could mean."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import | ast.ImportFrom):
            level, base = getattr(node, "level", 0), getattr(node, "module", None)
            start = (*package[: len(package) + 1 - level] * bool(level), *(base.split(".") if base else ()))
            for alias in node.names:
                parts = (*start, *alias.name.split("."))
                if level or _may_be_own(parts[0]):
                    yield from (parts[: end + 1] for end, part in enumerate(parts) if part != "*")


def forget_programs() -> None:
    """Have users' files run afresh when they are next named, so that no state carries over."""
    sys.meta_path[:] = [finder for finder in sys.meta_path if not isinstance(finder, Program)]
    for name in [name for name in sys.modules if name.startswith(_PREFIX)]:
        del sys.modules[name]


def send_by_value() -> None:
    """Have users' modules pickled whole, since a Dask worker cannot import them."""
    import cloudpickle

    for name, module in list(sys.modules.items()):
        if name.startswith(_PREFIX):
            cloudpickle.register_pickle_by_value(module)
