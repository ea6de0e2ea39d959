"""The source that a kernel's machine code can come from: its module, and all of its package that this imports.

numba notices a change only in a kernel's own file, though it also compiles in helpers, constants and
the field order of named tuples from other files.
"""

import hashlib
import re
import sys
import time
from functools import cache
from pathlib import Path

# Only imports that bind names at the top of a module count: a kernel can use no others.
_IMPORT = re.compile(r"^(?:from ([\w.]+) )?import (\([^)]*\)|.*)", re.MULTILINE)
_STARTED = time.time()


@cache
def digest_of(module: str) -> bytes:
    """Raises RuntimeError without the source, or if that was edited while this process, with the old code, ran."""
    root = Path(sys.modules[module].__file__ or "").parents[module.count(".")]
    sources, waiting = {}, {module}
    while waiting:
        name = waiting.pop()
        sources[name], imported = _read(root, name)
        waiting |= {each for each in imported if each.startswith(f"{module.partition('.')[0]}.")} - sources.keys()
    if not sources[module]:
        raise RuntimeError(f"{module} has no source")
    return hashlib.sha256(repr(sorted(item for item in sources.items() if item[1])).encode()).digest()


@cache
def _read(root: Path, name: str) -> tuple[bytes, set[str]]:
    """A module's hash, and the names that it imports. Names that are no module have neither."""
    path = root / f"{name.replace('.', '/')}.py"
    if not path.is_file() and not (path := path.with_suffix("") / "__init__.py").is_file():
        return b"", set()
    source = path.read_text("utf-8")
    if _STARTED < path.stat().st_mtime < time.time():
        raise RuntimeError(f"{path} has changed")
    imported = set()
    for package, names in _IMPORT.findall(source):
        imported |= {package, *(f"{package}.{each}".lstrip(".") for each in re.findall(r"[\w.]+", names))}
    return hashlib.sha256(source.encode()).digest(), imported
