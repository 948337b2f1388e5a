"""The demos that ship with the package, and the files that each needs."""

import re
import shlex
import tomllib
from dataclasses import dataclass
from pathlib import Path

from tcc_fem.errors import InputError, suggest
from tcc_fem.io.starter.new_files import write_new

_ENTRIES = (".toml", ".py")
_SCANNED = (*_ENTRIES, ".geo")
_FILE_NAME = re.compile(r"""(["']?)([\w./-]+\.\w+)""")


@dataclass(frozen=True)
class Demo:
    """A case, a rig or a script. One name may have both a TOML file and a script."""

    name: str
    entries: tuple[Path, ...]

    @property
    def title(self) -> str:
        """Its title, or else the first line of its comment or docstring."""
        text = self.entries[0].read_text(encoding="utf-8")
        title = tomllib.loads(text).get("title") if self.entries[0].suffix == ".toml" else None
        return title or text.lstrip('#" \n').partition("\n")[0].rstrip('".')

    def commands(self) -> list[tuple[str, Path]]:
        """The command that runs each entry, and the entry's place in a copy."""
        return [(_command(entry), _place(entry)) for entry in self.entries]

    def files(self) -> dict[Path, bytes]:
        """The content of its entries and of all that they name, by place in a copy."""
        found: dict[Path, bytes] = {}
        waiting = list(self.entries)
        while waiting:
            path = waiting.pop(0)
            if _place(path) in found:
                continue
            content = path.read_bytes()
            if path.suffix in _SCANNED:
                waiting += _named_in(content.decode(), path.parent)
                content = content.replace(b"../meshes/", b"meshes/")
            found[_place(path)] = content
        return found


@dataclass(frozen=True)
class DemoCopy:
    """The outcome of `copy_demo`.

    Attributes:
        name: The demo's name.
        files: The files of the copy.
        commands: The shell commands that run it.
    """

    name: str
    files: list[Path]
    commands: list[str]


def list_demos() -> dict[str, str]:
    """The title of each demo, by name, as `tcc-fem init --list` prints them.

    >>> "column" in list_demos()
    True
    """
    return {name: demo.title for name, demo in all_demos().items()}


def copy_demo(name: str, *, out: str | Path = ".") -> DemoCopy:
    """Copy out a demo with the files that it needs, as `tcc-fem init NAME` does.

    Args:
        name: A key of `list_demos()`.
        out: The folder to write in.

    Returns:
        The files, and the commands that run them.

    Raises:
        InputError: There is no such demo, or a file is there already with other content. Nothing is then written.
    """
    demo = find_demo(name)
    files = {Path(out) / place: content for place, content in demo.files().items()}
    write_new(files)
    commands = [f"{command} {shlex.quote(str(Path(out) / place))}" for command, place in demo.commands()]
    return DemoCopy(demo.name, list(files), commands)


def all_demos() -> dict[str, Demo]:
    folder = _home() / "demos"
    entries: dict[str, list[Path]] = {}
    for path in (path for ending in _ENTRIES for path in folder.rglob(f"[!_.]*{ending}")):
        entries.setdefault(path.relative_to(folder).with_suffix("").as_posix(), []).append(path)
    return {name: Demo(name, tuple(entries[name])) for name in sorted(entries)}


def find_demo(name: str) -> Demo:
    demos = all_demos()
    for each in (name, *(name.removesuffix(ending) for ending in _ENTRIES)):
        if each in demos:
            return demos[each]
    raise InputError(f"'{name}' is neither a demo nor a mesh or geometry file. {suggest(name, demos)}")


def _home() -> Path:
    """The folder of demos/ and meshes/: inside an installed package, and beside that of a checkout."""
    package = Path(__file__).resolve().parents[2]
    return package / "shipped" if (package / "shipped").is_dir() else package.parent


def _place(path: Path) -> Path:
    """In a copy, meshes/ lies beside the cases, and not beside their folder."""
    return path.relative_to(_home() / "demos" if path.is_relative_to(_home() / "demos") else _home())


def _named_in(text: str, folder: Path) -> list[Path]:
    """Files named in quotes or imported, and data named in comments. A comment may also point to another demo."""
    names = [name for quote, name in _FILE_NAME.findall(text) if quote or not name.endswith(_ENTRIES)]
    names += [f"{module}.py" for module in re.findall(r"^(?:from|import) (\w+)", text, re.MULTILINE)]
    paths = [(start / name).resolve() for name in names for start in (folder, _home())]
    shipped = (_home() / "demos", _home() / "meshes")
    return [path for path in paths if any(map(path.is_relative_to, shipped)) and path.is_file()]


def _command(entry: Path) -> str:
    if entry.suffix == ".py":
        return "python"
    tables = tomllib.loads(entry.read_text(encoding="utf-8"))
    return "tcc-fem rig" if "parts" in tables else "tcc-fem solve" if "mesh" in tables else "tcc-fem conductance"
