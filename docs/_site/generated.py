"""Writes the reference from `__all__`, and the catalogue from the registry."""

import importlib
import inspect
import re
from pathlib import Path

import lifetest as lt

MODULES = ("lifetest", "lifetest.plot", "lifetest.report", "lifetest.testing", "lifetest.numerics")
KINDS = {
    "distribution": "Distributions",
    "model": "Models",
    "relation": "Relations",
    "scheme": "Schemes",
    "estimator": "Estimators",
    "method": "Methods",
    "prior": "Priors",
    "loss": "Losses",
    "sampler": "Samplers",
    "quantity": "Quantities",
    "interval": "Interval methods",
    "statistic": "Statistics",
    "metric": "Metrics",
    "criterion": "Criteria",
    "reader": "Readers",
    "dataset": "Data sets",
}
# The members that a class has from these are of no use to a reader.
FOREIGN = "object, BaseException, Exception, ValueError, tuple, dict, Sequence, Mapping, Generic"


def heading(text, mark):
    return f"{text}\n{mark * len(text)}\n\n"


def reference():
    index, pages = heading("Reference", "=") + "Write ``import lifetest as lt``.\n\n", {}
    for name in MODULES:
        module = importlib.import_module(name)
        items = {own: getattr(module, own) for own in sorted(module.__all__, key=str.lower)}
        index += heading(name, "-")
        for title, is_kind in (("Functions", inspect.isfunction), ("Classes", inspect.isclass)):
            if chosen := {own: item for own, item in items.items() if is_kind(item)}:
                index += f".. list-table:: {title}\n   :widths: 30 70\n\n"
            for own, item in chosen.items():
                # Some file systems cannot tell `fit` from `Fit`.
                page = f"{name}.{own}{'-class' * inspect.isclass(item)}"
                pages[page] = entry(name, own, item)
                summary = " ".join(inspect.getdoc(item).split("\n\n")[0].split())
                index += f"   * - :doc:`{own} <{page}>`\n     - {summary}\n"
            index += "\n"
    return pages | {"index": index}


def entry(module, name, item):
    text = ":orphan:\n\n" + heading(f"{module}.{name}", "=")
    if inspect.isfunction(item):
        return f"{text}.. autofunction:: {module}.{name}\n"
    return f"{text}.. autoclass:: {module}.{name}\n   :members:\n   :inherited-members: {FOREIGN}\n"


def catalogue():
    text = "# Catalogue of components\n\nGive any of these by its name or an alias, with its "
    text += "arguments in brackets.\n`lifetest plugins` prints the same list, with your plugins.\n"
    rows = {(row["kind"], row["name"].partition("(")[0]): row for row in lt.plugins()}
    for kind, title in KINDS.items():
        text += f"\n## {title}\n"
        for component in sorted(lt.components(kind), key=lambda own: own.name):
            if component.__module__.startswith("lifetest_plugins"):
                row = rows[kind, component.name]
                facts = [f"Write `{row['name']}`."]
                facts += [f"It is also called `{row['aliases']}`."] * bool(row["aliases"])
                about = re.sub(r"([*|<])", r"\\\1", inspect.getdoc(component))
                credit = getattr(component, "credit", "")
                text += f"\n### {component.name}\n\n{about} {credit}\n\n{' '.join(facts)}\n"
    return text


def write(app):
    (folder := Path(app.srcdir) / "reference").mkdir(exist_ok=True)
    pages = {f"{name}.rst": text for name, text in reference().items()}
    pages["catalogue.md"] = catalogue()
    for stale in {path.name for path in folder.iterdir()} - pages.keys():
        (folder / stale).unlink()
    for name, text in pages.items():
        if not (folder / name).exists() or (folder / name).read_text("utf-8") != text:
            (folder / name).write_text(text, "utf-8")


def setup(app):
    app.connect("builder-inited", write)
    return {"parallel_read_safe": True}
