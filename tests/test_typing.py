"""A plugin's author gets no complaint from a type checker for any example of ours."""

import ast
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from lifetest.registry import KINDS
from lifetest.testing.scaffold import new_plugin
from support import ROOT

pytestmark = pytest.mark.slow

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
WHOLE_PAGES = {"README.md", "plugins.md", "methods.md", "your-paper.md"}
"""Of any other page, only the imports and the definitions are checked."""

DEFINITIONS = ast.Import | ast.ImportFrom | ast.FunctionDef | ast.ClassDef

DECLARATIONS = """
import attrs, numpy as np, lifetest as lt

@attrs.frozen
class Spread(lt.NamedQuantity):
    name = "spread"
    low = 0
    p: float = lt.number(low=0, high=0.5)

    def value(self, life):
        return life.ppf(1 - self.p) / life.ppf(self.p)

@attrs.frozen
class Gap(lt.Statistic):
    name = "gap"
    tail = "upper"

    def value(self, sample, life):
        return float(np.diff(life.cdf(sample.time)).max())

@attrs.frozen
class Flat(lt.Prior):
    name = "flat"
    support = (0, np.inf)
    gamma_form = (1, 0)

@attrs.frozen
class Dozen(lt.Scheme):
    name = "dozen"
    n = 12
    checkpoints = (1.0,)

@attrs.frozen
class Pairs(lt.UnitScheme):
    name = "pairs"
    pairs: int = lt.count()

    @property
    def n(self) -> int:
        return 2 * self.pairs

@attrs.frozen
class Rig(lt.Reader):
    name = "rig"
    suffixes = [".rig"]

    def cells(self, file):
        yield ["time", "status"]
        yield [120, "F"]
"""
"""Other ways in which authors declare things, beside those of the manual."""

# The one complaint that we cannot answer: SciPy ships without types.
MYPY_SETTINGS = """
[mypy]
check_untyped_defs = true
[mypy-scipy.*]
ignore_missing_imports = true
"""

MISTAKE = """
import lifetest as lt

class Wrong(lt.Loss):
    def loss(self, estimate: str, value: str) -> str:
        return estimate
"""


def code_of(page):
    blocks = re.findall(r"(?ms)^```python\n(.*?)^```", page.read_text("utf-8"))
    statements = ast.parse("\n".join(blocks)).body
    if page.name in WHOLE_PAGES:
        return "\n".join(blocks)
    if not any(isinstance(statement, ast.ClassDef) for statement in statements):
        return ""
    return "\n".join(ast.unparse(s) for s in statements if isinstance(s, DEFINITIONS))


def write_examples(folder):
    (folder / "declarations.py").write_text(DECLARATIONS, "utf-8")
    templates = (ROOT / "framework/lifetest/testing/templates").iterdir()
    for kind in {template.stem for template in templates} & set(KINDS):
        package = new_plugin(f"my_{kind}", kind, folder / "new")
        for module in package.glob("*.py"):
            shutil.copy(module, folder)
    shutil.rmtree(folder / "new")
    shutil.copytree(ROOT / "plugins/example/lifetest_example", folder / "lifetest_example")
    for page in PAGES:
        if code := code_of(page):
            (folder / f"page_{page.stem.replace('-', '_')}.py").write_text(code, "utf-8")


@pytest.fixture(scope="module")
def examples(tmp_path_factory):
    """With one real mistake, which a checker sees only if it has found lifetest's types."""
    folder = tmp_path_factory.mktemp("examples")
    write_examples(folder)
    (folder / "mistake.py").write_text(MISTAKE, "utf-8")
    return folder


def output_of(folder, *command):
    done = subprocess.run(
        [sys.executable, "-m", *command], cwd=folder, capture_output=True, encoding="utf-8"
    )
    assert done.stdout, done.stderr
    return done.stdout


def test_mypy_finds_only_the_mistake(examples):
    (examples / "mypy.ini").write_text(MYPY_SETTINGS, "utf-8")
    lines = output_of(examples, "mypy", ".").splitlines()
    errors = [line for line in lines if ": error:" in line]
    assert {line.partition(":")[0] for line in errors} == {"mistake.py"}, "\n".join(errors)


def test_pyright_finds_only_the_mistake(examples, monkeypatch):
    monkeypatch.setenv("PYRIGHT_PYTHON_IGNORE_WARNINGS", "1")  # or it looks for a newer version
    report = output_of(examples, "pyright", "--outputjson", "--pythonpath", sys.executable, ".")
    complaints = [
        f"{Path(one['file']).name}:{one['range']['start']['line'] + 1}: {one['message']}"
        for one in json.loads(report)["generalDiagnostics"]
    ]
    assert {line.partition(":")[0] for line in complaints} == {"mistake.py"}, "\n".join(complaints)
