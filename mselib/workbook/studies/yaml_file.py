"""Read YAML safely, remembering the line of every value so that errors can name it."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from mselib.errors import MseError, unknown
from mselib.workbook.studies.yaml_numbers import doubt_about, number_in

MAX_BYTES = 1_000_000
MAX_DEPTH = 20
MAX_VALUES = 100_000  # counted after aliases are expanded
_LABELS = {"columns", "select", "worksheet"}  # a model's settings that quote a table's own text

Place = tuple[str | int, ...]


class PlacedError(MseError):
    """An error that already names its place in a study file."""


class _Loader(yaml.SafeLoader):
    depth = 0

    def compose_node(self, parent: Any, index: Any) -> Any:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise _refusal(f"it is nested more than {MAX_DEPTH} deep", self.peek_event())
        node = super().compose_node(parent, index)
        self.depth -= 1
        return node


def _refusal(problem: str, at: Any) -> yaml.MarkedYAMLError:
    return yaml.MarkedYAMLError(problem=problem, problem_mark=at.start_mark)


@dataclass
class Document:
    """The contents of a YAML file, and where each value came from."""

    path: Path
    data: dict[str, Any]
    lines: dict[Place, int] = field(default_factory=dict)
    overridden: list[Place] = field(default_factory=list)

    @classmethod
    def read(cls, path: Path) -> "Document":
        try:
            if path.stat().st_size > MAX_BYTES:
                raise MseError(f"{path}: a study file may be at most {MAX_BYTES:,} bytes.")
            raw = path.read_bytes()
        except OSError as error:
            raise MseError(f"{path}: cannot be read: {error.strerror}.") from None
        lines: dict[Place, int] = {}
        data = _parse(decoded(raw), str(path), lines)
        if not isinstance(data, dict):
            raise MseError(
                f"{path}: a study file is a list of `key: value` lines, starting with `format: 1`."
            )
        return cls(path, data, lines)

    def set(self, assignment: str) -> None:
        """Apply one KEY=VALUE, where KEY is a dotted path."""
        key, equals, text = assignment.partition("=")
        if not equals or not key.strip():
            raise MseError(f"--set {assignment}: write it as KEY=VALUE, such as model.recruitment_sd=0.6.")
        branch, rest, place = self.data, key.strip(), []
        while True:
            # A name may hold dots, as the tuning "1.1" does, so names that exist come first.
            known = [name for name in branch if rest == name or rest.startswith(f"{name}.")]
            name = max(known, key=len) if known else rest.split(".")[0]
            place.append(name)
            rest = rest[len(name) + 1 :]
            if not rest:
                break
            if branch.get(name) is None:
                if place[0] in ("scenarios", "schedules", "procedures") and len(place) == 2 and not known:
                    raise MseError(f"--set {key}: {unknown(f'one of the {place[0]}', name, branch)}")
                branch[name] = {}
            branch = branch[name]
            if not isinstance(branch, dict):
                raise MseError(f"--set {key}: {'.'.join(place)} is one value, and has no {rest}.")
        self.put(tuple(place), parsed(text, f"--set {key}", tuple(place)))

    def put(self, place: Place, value: Any) -> None:
        branch: Any = self.data
        for name in place[:-1]:
            if branch.get(name) is None:
                branch[name] = {}
            branch = branch[name]
        branch[place[-1]] = value
        self.overridden.append(place)

    def is_overridden(self, place: Place) -> bool:
        return any(place[: len(start)] == start for start in self.overridden)

    def error(self, place: Sequence[str | int], problem: str) -> PlacedError:
        """An error that reads "study.yaml, line 14: procedures.CMP_3.gian: ..."."""
        place = tuple(place)
        dotted = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in place).lstrip(
            "."
        )
        lines = [self.lines[place[:end]] for end in range(len(place), 0, -1) if place[:end] in self.lines]
        if self.is_overridden(place):
            where = f"{self.path.name}, as overridden"
        else:
            where = f"{self.path}, line {lines[0]}" if lines else str(self.path)
        joint = " " if problem.startswith(("is ", "must ", "has ", "should ")) else ": "
        return PlacedError(f"{where}: {dotted}{joint if dotted else ''}{problem}")

    @contextmanager
    def at(self, *place: str | int) -> Iterator[None]:
        """Give this place to any error raised inside the block."""
        try:
            yield
        except PlacedError:
            raise
        except MseError as error:
            raise self.error(place, str(error)) from None


def decoded(raw: bytes) -> str:
    if raw.startswith((b"\xff\xfe", b"\xfe\xff")):
        return raw.decode("utf-16", errors="replace")
    try:
        return raw.decode("utf-8-sig")
    except UnicodeDecodeError:
        return raw.decode("cp1252", errors="replace")


def parsed(text: str, source: str, place: Place = ()) -> Any:
    """A value from the command line, read as it would be at that place in a study file."""
    return _parse(text, source, {}, place)


def _parse(text: str, source: str, lines: dict[Place, int], top: Place = ()) -> Any:
    values = 0

    def build(node: yaml.Node, place: Place) -> Any:
        nonlocal values
        values += 1
        if values > MAX_VALUES or len(place) > MAX_DEPTH:
            raise _refusal(f"its aliases expand past {MAX_VALUES:,} values or {MAX_DEPTH} levels", node)
        if not node.tag.startswith("tag:yaml.org,2002:") or "python/" in node.tag:
            raise _refusal(f"the tag {node.tag} is not allowed", node)
        if _is_text(place):
            if isinstance(node, yaml.ScalarNode) and not node.tag.endswith(":null"):
                return node.value  # area 27.10 is not area 27.1, and NO is Norway
        elif doubt := doubt_about(node):
            raise MseError(f"{source}, line {node.start_mark.line + 1}: {doubt}.")
        if isinstance(node, yaml.SequenceNode):
            lines.update({(*place, i): item.start_mark.line + 1 for i, item in enumerate(node.value)})
            return [build(item, (*place, i)) for i, item in enumerate(node.value)]
        if isinstance(node, yaml.MappingNode):
            return build_mapping(node, place)
        plain = node.tag.rpartition(":")[2] in ("null", "bool", "int", "float")
        is_unquoted = getattr(node, "style", "") is None and not text.startswith("!", node.start_mark.index)
        try:
            if is_unquoted and (number := number_in(node.value)) is not None:
                return number
            return loader.construct_object(node) if plain else node.value
        except (ValueError, KeyError):
            raise _refusal(f"{node.value} is not a valid value", node) from None

    def build_mapping(node: yaml.MappingNode, place: Place) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        for key, value in node.value:
            if not isinstance(key, yaml.ScalarNode):
                raise _refusal("a key must be a plain name", key)
            if key.tag.endswith(":merge"):
                for base in value.value if isinstance(value, yaml.SequenceNode) else [value]:
                    if not isinstance(base, yaml.MappingNode):
                        raise _refusal("<< merges mappings only", key)
                    merged = build(base, (*place, "<<")) | merged
            elif key.value in own:
                raise _refusal(f'"{key.value}" is given twice', key)
            else:
                # Keys stay as typed: "1.10" and "no" are names, not a number and a Boolean.
                lines[(*place, key.value)] = key.start_mark.line + 1
                own[key.value] = build(value, (*place, key.value))
        return merged | own

    try:
        loader = _Loader(text)
        root = loader.get_single_node()
        return None if root is None else build(root, top)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        began = f" ({error.context}, from line {error.context_mark.line + 1})" if error.context_mark else ""
        problem = f"{error.problem}{began}.{_unseen_cause(text, line)}"
        raise MseError(f"{source}, line {line}: this is not valid YAML: {problem}") from None
    except yaml.YAMLError as error:
        raise MseError(f"{source}: this is not valid YAML: {str(error).splitlines()[0]}.") from None


def _is_text(place: Place) -> bool:
    """Whether a value is a title, a description or a table's label, and so stays as it was typed."""
    match place:
        case ("model", name, *_) | ("scenarios", _, name, *_):
            return name in _LABELS
        case ("title",) | ("description",) | (_, _, "description"):
            return True
    return False


def _unseen_cause(text: str, line: int) -> str:
    """A character that looks like a space, on the line of an error or the one before."""
    for number, row in list(enumerate(text.split("\n"), 1))[max(line - 2, 0) : line]:
        for character, name in (("\t", "a tab"), ("\xa0", "a non-breaking space")):
            if character in row:
                return f" Line {number} has {name}: use plain spaces."
    return ""
