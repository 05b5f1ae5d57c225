"""A lab's own Python file: a hook, a virtual subject or a measure, and the modules beside it."""

import ast
import sys
import traceback
from contextlib import suppress
from importlib.machinery import PathFinder
from pathlib import Path
from types import ModuleType
from typing import Any

from rig.errors import BadInput, Place, did_you_mean
from rig.files.text import read_text


class _LabFolder(str):
    """An entry of sys.path that Rig has added."""


_folders: dict[str, None] = {}  # those of the files that were loaded, the latest last


def load_from(path: Path, name: str, named_at: Place) -> Any:
    """Run a lab's Python file, and return the function or class of this name."""
    if not path.is_file():
        raise BadInput(f'no Python file "{path}".', named_at)
    module = sys.modules[f"_lab_{path.stem}"] = ModuleType(f"_lab_{path.stem}")
    module.__file__ = str(path)
    for neighbor in modules_beside(path):  # another folder's, or an older version, may be loaded
        parts = neighbor.relative_to(path.parent).with_suffix("").parts
        sys.modules.pop(".".join(part for part in parts if part != "__init__"), None)
    _search_beside(path)
    try:
        exec(compile(read_text(path, 1_000_000), str(path), "exec"), vars(module))
    except Exception as error:
        raise BadInput(*locate_error(error, path)) from error
    if not callable(getattr(module, name, None)):
        homes = {key: getattr(item, "__module__", "") for key, item in vars(module).items()}
        own = [key for key, home in homes.items() if home == module.__name__]
        raise BadInput(f'{path} does not define "{name}". {did_you_mean(name, own)}', named_at)
    return getattr(module, name)


def _search_beside(path: Path) -> None:
    """Let imports find modules in this file's folder, after every installed one."""
    sys.path[:] = [entry for entry in sys.path if not isinstance(entry, _LabFolder)]
    _folders[str(path.absolute().parent)] = _folders.pop(str(path.absolute().parent), None)
    for gone in [folder for folder in _folders if not Path(folder).is_dir()]:  # as a sweep's are
        del _folders[gone]
    sys.path += map(_LabFolder, reversed(_folders))
    # Not importlib.invalidate_caches(), which raised TypeError on Windows' Python 3.11.9.
    sys.path_importer_cache.clear()


def imported_names(path: Path) -> set[str]:
    """The top-level names that a file imports, anywhere in it."""
    names = set()
    with suppress(SyntaxError, ValueError):  # running the file will tell of it, with its line
        for node in ast.walk(ast.parse(read_text(path, 1_000_000))):
            if isinstance(node, ast.Import):
                names |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
                names.add(node.module)
    return {name.partition(".")[0] for name in names}


def modules_beside(path: Path) -> list[Path]:
    """The files in its folder that a file imports, directly or through each other."""
    installed = [entry for entry in sys.path if not isinstance(entry, _LabFolder)]
    found, waiting = list[Path](), [path]
    while waiting:
        for name in sorted(imported_names(waiting.pop()) - sys.stdlib_module_names):
            package, module = path.parent / name, path.parent / f"{name}.py"
            files = [module] if module.is_file() else sorted(package.rglob("*.py"))
            other = PathFinder.find_spec(name, installed) if files else None
            if (
                other
                and other.origin
                and Path(other.origin).resolve() not in map(Path.resolve, files)
            ):
                continue  # an installed module comes first
            waiting += (fresh := [file for file in files if file not in found])
            found += fresh
    return found


def locate_error(error: BaseException, path: Path) -> tuple[str, Place]:
    """Say what went wrong, and on which of the lab's own lines."""
    frames = traceback.extract_tb(error.__traceback__)
    lines = [frame.lineno for frame in frames if frame.filename == str(path)]
    line = error.lineno if isinstance(error, SyntaxError) else lines[-1] if lines else 0
    return f"{type(error).__name__}: {error}", Place(str(path), line or 0)
