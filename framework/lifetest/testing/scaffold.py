"""Writes a new plugin package."""

import keyword
import re
import shutil
import uuid
from importlib.resources import files
from pathlib import Path
from string import Template

from lifetest.errors import LifetestError, SpecError, one_of
from lifetest.registry import KINDS, catalogue


def new_plugin(name: str, kind: str, parent: Path) -> Path:
    """A folder `name` in `parent` with one component that passes its checks. All or nothing."""
    kind, word = one_of("kind", kind, KINDS), name.lower().replace("-", "_")
    title = word.title().replace("_", "")
    if (
        not re.fullmatch(r"[a-z][a-z0-9]*(_[a-z0-9]+)*", word)
        or keyword.iskeyword(title)
        or word == "plugins"
    ):
        raise SpecError(
            f"{name!r} cannot name a plugin. Use letters, digits and _, as in burr_xii."
        )
    if any(not entry.gives_way for entry in catalogue().claims(kind, word)):
        raise SpecError(f"There is already a {kind} called {word}. Choose another name.")
    folder = parent / name
    if folder.exists():
        raise LifetestError(f"{folder} already exists. Choose another name, or move it.")
    words = {"name": word, "Name": title, "package": word.replace("_", "-"), "kind": kind}
    contents = {
        "pyproject.toml": "pyproject",
        "README.md": "readme",
        f"lifetest_{word}.py": kind,
        f"test_{word}.py": "test",
    }
    staging = parent / f".{uuid.uuid4().hex}.partial"
    try:
        staging.mkdir(parents=True)
        for file, template in contents.items():
            text = (files(__package__) / "templates" / f"{template}.txt").read_text("utf-8")
            (staging / file).write_text(Template(text).substitute(words), "utf-8")
        staging.rename(folder)
    except OSError as error:
        shutil.rmtree(staging, ignore_errors=True)
        raise LifetestError(f"Cannot write {folder}: {error.strerror}.") from error
    return folder
