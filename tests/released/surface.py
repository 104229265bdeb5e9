"""The public interface as plain data. At a release, record it with

python tests/released/surface.py > tests/released/interface_<commit>.json
"""

import importlib
import inspect
import json

import attrs
import typer

import lifetest as lt
from lifetest.cli import app
from lifetest.hookspecs import HOOKS

MODULES = ["lifetest", *(f"lifetest.{m}" for m in ("cli", "numerics", "plot", "report", "testing"))]
PROTOCOLS = {"__call__", "__getitem__", "__iter__", "__len__"}

# lifetest makes these and hands them out; their constructors take internal objects.
HANDED_OUT = {"Bootstrap", "FitBatch", "OptimalPlan", "PlanValue", "Posterior", "PosteriorBatch"}
HANDED_OUT |= {"Prediction", "StressStrength", "StudyResults", "Target"}


def parameters(function):
    """Each as "name", "name=default", or with * or / marking how it must be passed."""
    marks = {
        "POSITIONAL_ONLY": "/",
        "KEYWORD_ONLY": "*",
        "VAR_POSITIONAL": "*...",
        "VAR_KEYWORD": "**",
    }
    return [
        marks.get(p.kind.name, "")
        + p.name
        + ("" if p.default is p.empty else f"={default(p.default)}")
        for p in inspect.signature(function).parameters.values()
        if p.name != "self"
    ]


def default(value):
    return "<function>" if callable(value) else repr(value)


def members(cls):
    fields = [field.name for field in attrs.fields(cls)] if attrs.has(cls) else []
    for name in sorted({*dir(cls), *fields}):
        owner = next((base for base in cls.__mro__ if name in vars(base)), cls)
        if owner.__module__.startswith("lifetest") and (name[0] != "_" or name in PROTOCOLS):
            member = getattr(cls, name, None)
            yield (
                name,
                parameters(member) if inspect.isroutine(member) and callable(member) else None,
            )


def names():
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            path, value = f"{module.__name__}.{name}", getattr(module, name)
            built = inspect.isclass(value) and not issubclass(value, Exception)
            called = inspect.isfunction(value) or (built and name not in {*HANDED_OUT, "Array"})
            yield path, parameters(value) if called else None
            if built and name != "Array":
                yield from ((f"{path}.{member}", found) for member, found in members(value))


def components():
    for component in lt.components():
        for name in (component.name, *component.aliases):
            yield f"{component.kind} {name}", parameters(component)


def flags():
    root = typer.main.get_command(app)
    for name, command in {"": root, **root.commands}.items():
        for option in command.params:
            takes = "flag" if getattr(option, "is_flag", False) else "value"
            many = " repeatable" * bool(option.multiple)
            given = "required" if option.required else f"default {option.default!r}"
            for flag in option.opts:
                yield f"lifetest {name} {flag}", f"{takes}{many}, {given}"


def surface():
    hooks = {hook: base.__name__ for hook, base in HOOKS.items()}
    return {
        "names": dict(names()),
        "components": dict(components()),
        "flags": dict(flags()),
        "hooks": hooks,
    }


if __name__ == "__main__":
    parts = (
        f' "{part}": {{\n'
        + ",\n".join(f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in found.items())
        + "\n }"
        for part, found in surface().items()
    )
    print("{\n" + ",\n".join(parts) + "\n}")
