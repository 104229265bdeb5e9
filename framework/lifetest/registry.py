"""Finds components by name, among installed plugins and those registered at run time."""

from __future__ import annotations

import inspect
import re
from collections.abc import Iterator
from functools import cache, lru_cache
from importlib.metadata import entry_points
from types import ModuleType
from typing import Any, NamedTuple

import pluggy

from lifetest.contracts.criterion import Criterion
from lifetest.contracts.dataset import Dataset
from lifetest.contracts.loss import Loss
from lifetest.contracts.prior import Prior
from lifetest.contracts.sampler import Sampler
from lifetest.contracts.scheme import Scheme
from lifetest.core.families.distribution import Distribution, family_or_member
from lifetest.core.families.traits import structure_of
from lifetest.core.records.sample import Sample
from lifetest.core.specs.component import Component, check_declaration, signature
from lifetest.core.tables.table import Table
from lifetest.errors import PluginError, PluginWarning, SpecError, one_of, suggestion, warn
from lifetest.hookspecs import HOOKS, Hooks

__all__: list[str] = []  # published by the top-level package

KINDS = [base.kind for base in HOOKS.values()]
_ALSO = {"distribution": ["model"], "estimator": ["method"]}  # whose names may stand there too


class Entry(NamedTuple):
    component: type[Component]
    provider: str
    gives_way: bool = False

    @property
    def keys(self) -> set[tuple[str, str]]:
        component = self.component
        return {(component.kind, _key(name)) for name in (component.name, *component.aliases)}

    def clashes_with(self, other: Entry) -> set[tuple[str, str]]:
        return self.keys & other.keys if self.gives_way == other.gives_way else set()


class Registry:
    def __init__(self) -> None:
        self.by_key: dict[tuple[str, str], list[Entry]] = {}
        self.local_modules: set[str] = set()
        self.edition = object()

    def load_installed(self) -> None:
        for point in sorted(entry_points(group="lifetest"), key=lambda point: point.value):
            package = point.dist.name if point.dist else point.name
            provider = package if package == "lifetest" else f"{package} ({point.module})"
            try:
                offered = _offered_by(point.load())
            except (Exception, SystemExit) as error:
                warn(
                    f"The plugin {point.name!r} of {provider} was skipped: "
                    f"{type(error).__name__}: {error} Mend or uninstall it.",
                    PluginWarning,
                )
                continue
            for component, gives_way in offered.items():
                self._add(Entry(component, provider, gives_way))

    def register(self, plugin: Any, *, replace: bool = False) -> None:
        """With `replace`, components whose names clash give way, as on a long-lived worker."""
        offered = _offered_by(plugin)
        provider = plugin.__name__ if isinstance(plugin, ModuleType) else plugin.__module__
        fresh = [Entry(component, provider, last) for component, last in offered.items()]
        # Running a notebook's cell again defines its classes anew; they replace the old ones.
        replaced = {_identity(component) for component in offered}
        kept = [entry for entry in self._every() if _identity(entry.component) not in replaced]
        if replace:
            kept = [entry for entry in kept if not any(map(entry.clashes_with, fresh))]
        for position, entry in enumerate(fresh):
            for other in (*kept, *fresh[:position]):
                if shared := entry.clashes_with(other):
                    raise PluginError(_clash(min(shared), [other, entry]))
        updated = Registry()
        for entry in (*kept, *fresh):
            updated._add(entry)
        self.by_key, self.edition = updated.by_key, updated.edition
        self.local_modules |= {component.__module__ for component in offered}

    def claims(self, kind: str, name: str) -> list[Entry]:
        """The entries that a name may stand for, less any that give way to the others."""
        found = self.by_key.get((kind, _key(name)), [])
        return [entry for entry in found if not entry.gives_way] or found

    def look_up(self, kind: str, name: str) -> type[Component]:
        key = kind, _key(name)
        found = self.claims(kind, name)
        if not found:
            known = [
                word
                for other in (kind, *_ALSO.get(kind, ()))
                for entry in self.entries(other)
                for word in (entry.component.name, *entry.component.aliases)
            ]
            raise SpecError(f"Unknown {kind} {name[:80]!r}. {suggestion(name[:80], known)}")
        if len(found) > 1:
            raise PluginError(_clash(key, found))
        return found[0].component

    def entries(self, kind: str | None = None) -> list[Entry]:
        """Those that can be found by their names."""
        wanted = (entry for entry in self._every() if kind in (None, entry.component.kind))
        return [e for e in wanted if e in self.claims(e.component.kind, e.component.name)]

    def clashes(self) -> list[str]:
        return [_clash(key, found) for key in self.by_key if len(found := self.claims(*key)) > 1]

    def _every(self) -> list[Entry]:
        return list(dict.fromkeys(entry for found in self.by_key.values() for entry in found))

    def _add(self, entry: Entry) -> None:
        for key in sorted(entry.keys):
            found = self.by_key.setdefault(key, [])
            if all(other.component is not entry.component for other in found):
                found.append(entry)


@lru_cache(maxsize=1024)
def _key(name: str) -> str:
    return re.sub(r"[\s_-]+", "", name).lower()


def _identity(component: type[Component]) -> tuple[str, str, str]:
    return component.__module__, component.__qualname__, component.name


def _clash(key: tuple[str, str], entries: list[Entry]) -> str:
    claims = " and ".join(f"{e.component.__name__} from {e.provider}" for e in entries)
    names = (entries[0].component.name, *entries[0].component.aliases)
    name = next(name for name in names if _key(name) == key[1])
    return f"The {key[0]} name {name!r} is claimed by both {claims}. Rename or uninstall one."


def _offered_by(plugin: Any) -> dict[type[Component], bool]:
    """Each component, and whether it gives way."""
    if isinstance(plugin, type) and issubclass(plugin, Component):
        offered = {plugin: False}
    elif isinstance(plugin, Component | str):
        raise PluginError(f"Register a component's class or a module, not {plugin!r}.")
    else:
        offered = dict(_hook_results(plugin))
    for component in offered:
        check_declaration(component)
    return offered


def _hook_results(plugin: Any) -> Iterator[tuple[type[Component], bool]]:
    is_built_in = getattr(plugin, "__name__", "") == "lifetest_plugins"
    manager = pluggy.PluginManager("lifetest")
    manager.add_hookspecs(Hooks)
    for name, _ in inspect.getmembers(plugin, inspect.isroutine):
        marked = manager.parse_hookimpl_opts(plugin, name)
        hook = (marked and marked.get("specname")) or name
        if marked is not None and hook not in HOOKS and not marked.get("optionalhook"):
            raise PluginError(f"{hook} is not a lifetest hook. {suggestion(hook, HOOKS)}")
        if marked is None and name in HOOKS:
            raise PluginError(f"{name} lacks the decorator @lifetest.hookimpl.")
    try:
        manager.register(plugin)
    except pluggy.PluginValidationError as error:
        raise PluginError(str(error)) from None
    if not manager.get_hookcallers(plugin):
        raise PluginError(f"{plugin!r} has no function marked @lifetest.hookimpl.")
    for hook, base in HOOKS.items():
        for implementation in reversed(getattr(manager.hook, hook).get_hookimpls()):
            result = implementation.function() or ()
            for item in [result] if isinstance(result, type | Component) else result:
                if not (isinstance(item, type) and issubclass(item, base)):
                    raise PluginError(
                        f"{hook} must return subclasses of lifetest.{base.__name__}, not {item!r}."
                    )
                reserved = getattr(plugin, "RESERVED", {}).get(base.kind, "") if is_built_in else ""
                yield (
                    item,
                    implementation.trylast and getattr(item, "name", "") not in reserved.split(),
                )


@cache
def registry() -> Registry:
    """The process's registry. Plugins load on first use, since they import lifetest themselves."""
    found = Registry()
    found.load_installed()
    return found


def look_up(kind: str, name: str) -> type[Component]:
    return registry().look_up(kind, name)


def claims(kind: str, name: str) -> list[Entry]:
    return registry().claims(kind, name)


def edition() -> object:
    return registry().edition


def register(plugin: Any) -> Any:
    """Add a component, so that its name works everywhere.

    Parameters
    ----------
    plugin : class or module
        A component's class, or a module with hooks.

    Returns
    -------
    class or module
        The argument, so this also works as a decorator.

    Raises
    ------
    PluginError
        If the class breaks its contract, or its name is taken.
    """
    registry().register(plugin)
    return plugin


def components(kind: str | None = None) -> list[Any]:
    """List the registered component classes.

    Parameters
    ----------
    kind : str, optional
        A kind of component, such as "distribution" or "scheme".

    Returns
    -------
    list of class
    """
    wanted = None if kind is None else one_of("kind of component", kind, KINDS)
    return [entry.component for entry in registry().entries(wanted)]


def usual_families() -> list[Any]:
    """Those of the first release and of plugins: what is compared when no family is named."""
    entries = registry().entries("distribution")
    return [e.component for e in entries if not (e.gives_way and e.provider == "lifetest")]


def stored_family(family: type[Distribution]) -> dict[str, Any]:
    """A document's fields for a family. A built-in that gives way is told from its namesakes."""
    if structure_of(family).is_model:
        return {"distribution": family.name, "format": 2}
    is_later = family is _later_built_in(family.name)
    return {"distribution": family.name} | ({"built_in": True, "format": 2} if is_later else {})


def family_from(stored: dict[str, Any]) -> type[Distribution]:
    name, built_in = stored["distribution"], _later_built_in(stored["distribution"])
    if stored.get("built_in") and built_in:
        return built_in
    if (family := Distribution.named(name)) is built_in:
        raise SpecError(
            f"it was made with a plugin called {name}, not with the built-in family of that name. "
            "Register or install that plugin first."
        )
    return family


def _later_built_in(name: str) -> Any:
    found = registry().by_key.get(("distribution", _key(name)), [])
    return next((e.component for e in found if e.gives_way and e.provider == "lifetest"), None)


def plugins(kind: str | None = None) -> Table:
    """Tabulate the components, with their arguments, aliases and providers.

    Parameters
    ----------
    kind : str, optional
        A kind of component, such as "distribution" or "scheme".

    Returns
    -------
    Table
    """
    wanted = components(kind)
    entries = sorted(registry().entries(), key=lambda entry: KINDS.index(entry.component.kind))
    rows = [
        {
            "kind": component.kind,
            "name": signature(component),
            "aliases": ", ".join(component.aliases),
            "provider": provider,
        }
        for component, provider, _ in entries
        if component in wanted
    ]
    return Table(rows, notes=registry().clashes())


def distribution(name: Any, /, *args: Any, **kwargs: Any) -> Any:
    """Make a member of a family or model or, with no parameters, get the family itself.

    Parameters
    ----------
    name : str
        The name, an alias or a whole spec.
    *args
        Its arguments by position.
    **kwargs
        Its arguments by name.

    Returns
    -------
    Distribution, or its class

    Raises
    ------
    SpecError
        If the name is unknown, or a parameter is out of range.

    Examples
    --------
    >>> round(float(lt.distribution("weibull", shape=2, scale=1000).ppf(0.1)), 1)
    324.6
    """
    return family_or_member(name, *args, **kwargs)


def scheme(name: Any, /, *args: Any, **kwargs: Any) -> Scheme:
    """Make a censoring scheme.

    Parameters
    ----------
    name : str
        The name, an alias or a whole spec.
    *args
        Its arguments by position.
    **kwargs
        Its arguments by name.

    Returns
    -------
    Scheme

    Raises
    ------
    SpecError
        If the name is unknown, or the arguments do not describe a test.

    Examples
    --------
    >>> lt.scheme("progressive", "2, 0, 3").observe([1.5, 4, 6]).removed
    array([2, 0, 3])
    """
    return Scheme.of(name, *args, **kwargs)


def prior(name: Any, /, *args: Any, **kwargs: Any) -> Prior:
    """Make a prior.

    Parameters
    ----------
    name : str
        The name, an alias or a whole spec.
    *args
        Its arguments by position.
    **kwargs
        Its arguments by name.

    Returns
    -------
    Prior

    Raises
    ------
    SpecError
        If the name is unknown, or an argument is not valid.

    Examples
    --------
    >>> lt.prior("gamma", mean=2, variance=1).shape
    """
    return Prior.of(name, *args, **kwargs)


def loss(name: Any, /, *args: Any, **kwargs: Any) -> Loss:
    """Make a loss.

    Parameters
    ----------
    name : str
        The name, an alias or a whole spec.
    *args
        Its arguments by position.
    **kwargs
        Its arguments by name.

    Returns
    -------
    Loss

    Raises
    ------
    SpecError
        If the name is unknown, or an argument is not valid.

    Examples
    --------
    >>> lt.loss("linex", c=0.5).spec
    'linex(c=0.5)'
    """
    return Loss.of(name, *args, **kwargs)


def sampler(name: Any, /, *args: Any, **kwargs: Any) -> Sampler:
    """Make a sampler.

    Parameters
    ----------
    name : str
        The name, an alias or a whole spec.
    *args
        Its arguments by position.
    **kwargs
        Its arguments by name.

    Returns
    -------
    Sampler

    Raises
    ------
    SpecError
        If the name is unknown, or an argument is not valid.

    Examples
    --------
    >>> lt.sampler("mh", draws=3000).draws
    3000
    """
    return Sampler.of(name, *args, **kwargs)


def criterion(name: Any, /, *args: Any, **kwargs: Any) -> Criterion:
    """Make a criterion for comparing plans.

    Parameters
    ----------
    name : str
        The name, an alias or a whole spec.
    *args
        Its arguments by position.
    **kwargs
        Its arguments by name.

    Returns
    -------
    Criterion

    Raises
    ------
    SpecError
        If the name is unknown, or an argument is not valid.

    Examples
    --------
    >>> lt.criterion("var_log_quantile", p=0.1).spec
    'var_log_quantile(p=0.1)'
    """
    return Criterion.of(name, *args, **kwargs)


def dataset(name: Any) -> Sample:
    """Load a data set that comes with lifetest or with a plugin.

    Parameters
    ----------
    name : str
        `lifetest plugins dataset` lists the names, with their credits.

    Returns
    -------
    Sample

    Raises
    ------
    SpecError
        If the name is unknown.

    Examples
    --------
    >>> lt.dataset("aircon_s3").failures
    18
    """
    return Dataset.of(name).load()
