"""Which plugins a stored document names, so that a missing one can be traced to its package."""

import re
from collections.abc import Iterable, Iterator, Mapping

from lifetest.core.specs.lookup import names
from lifetest.errors import PluginError

_FAMILY = ("distribution", "model", "relation")
_METHOD = ("estimator", "method", "sampler", "prior", "loss")

# The fields of documents that hold specs, with the kinds of component that those can name.
_KINDS_IN = {
    "distribution": _FAMILY,
    "truth": _FAMILY,
    "scheme": ("scheme", *_FAMILY),
    "method": _METHOD,
    "estimation": (*_METHOD, "statistic", *_FAMILY),
    "likelihood": ("estimator",),
    "sampler": ("sampler",),
    "priors": ("prior", "quantity"),
    "losses": ("loss",),
    "intervals": ("interval",),
    "quantities": ("quantity",),
    "metrics": ("metric",),
}

_QUOTED = re.compile(r"'[^']*'|\"[^\"]*\"")
_NAME = re.compile(r"\b[^\W\d]\w*\b(?!\s*=)")  # a word that is no keyword


def needed_plugins(*parts: Mapping[str, object]) -> dict[str, list[dict[str, str]]]:
    """A document's field "plugins", given the parts that hold its specs. Built-ins need none."""
    needed: dict[tuple[str, str], dict[str, str]] = {}
    for part in parts:
        for field in _KINDS_IN.keys() & part.keys():
            for name in _names_in(part[field]):
                for kind in _KINDS_IN[field]:
                    if source := names().source_of(kind, name):
                        needed[kind, name] = {"kind": kind, "name": name, **source}
    return {"plugins": [needed[key] for key in sorted(needed)]} if needed else {}


def require_plugins(document: Mapping[str, object]) -> None:
    """Refuse a document whose plugins are missing, even if a built-in has the name of one."""
    plugins = document.get("plugins")
    complaints = [
        _about_missing(plugin)
        for plugin in (plugins if isinstance(plugins, list) else [])
        if isinstance(plugin, dict) and _is_missing(plugin)
    ]
    if complaints:
        raise PluginError(" ".join(complaints))


def _names_in(value: object) -> Iterator[str]:
    if isinstance(value, str):
        yield from _NAME.findall(_QUOTED.sub("", value))
    elif isinstance(value, Iterable):
        for item in value.items() if isinstance(value, Mapping) else value:
            yield from _names_in(item)


def _is_missing(plugin: Mapping[str, object]) -> bool:
    return names().source_of(str(plugin.get("kind")), str(plugin.get("name"))) is None


def _about_missing(plugin: Mapping[str, object]) -> str:
    needs = f"It needs the {plugin.get('kind')} {plugin.get('name')}"
    if "package" in plugin:
        return f"{needs}, from the package {plugin['package']}. Install that package."
    return f"{needs}, which the module {plugin.get('module')} registered. Register it first."
