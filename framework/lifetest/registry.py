"""Loads plugins into the process's one pluggy manager.

The built-ins load first, through lifetest's own entry point. Other installed plugins follow, and
then whatever `register` is given. After each, the hooks are called, and what they return becomes
the `Catalogue` in which names are looked up.
"""

from __future__ import annotations

import inspect
import itertools
import sys
import threading
import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from importlib.metadata import EntryPoint, entry_points
from types import ModuleType
from typing import Any, TypeVar

import pluggy

from lifetest.core.catalogue import Catalogue, Entry, Provider
from lifetest.core.specs.component import Component, check_declaration, signature
from lifetest.core.tables.table import Table
from lifetest.errors import PluginError, PluginWarning, one_of, suggestion, warn
from lifetest.hookspecs import HOOKS, Hooks, hookimpl

__all__: list[str] = []  # published by the top-level package

KINDS = [base.kind for base in HOOKS.values()]

Plugin = TypeVar("Plugin")


class Registry:
    """The plugin manager, with a record of who offered each component."""

    def __init__(self) -> None:
        self.manager = pluggy.PluginManager("lifetest")
        self.manager.add_hookspecs(Hooks)
        self.catalogue = Catalogue([], built_ins=[])

        self._offered: dict[type[Component], Entry] = {}  # before any wrapper has had its say
        self._built_ins: list[Entry] = []
        self._providers: dict[str, Provider] = {}  # by the manager's name for each plugin
        self._serial = itertools.count()
        self._lock = threading.RLock()

        self._installed: list[EntryPoint] = []
        self._waiting: list[EntryPoint] | None = None  # None until the first use
        self._loading: set[EntryPoint] = set()

    def load_installed(self) -> None:
        """Load the entry points that are still waiting.

        pluggy's `load_setuptools_entrypoints` would stop at the first that is broken.
        """
        if self._waiting == []:
            return
        with self._lock:
            if self._waiting is None:
                self._installed = sorted(entry_points(group="lifetest"), key=_built_ins_first)
                self._waiting = list(self._installed)
            for point in self._installed:
                # A plugin that names a component while it is imported comes back here.
                if point not in self._waiting or point in self._loading:
                    continue
                self._loading.add(point)
                try:
                    is_settled, complaint = self._load(point)
                finally:
                    self._loading.remove(point)
                if is_settled:
                    self._waiting.remove(point)
                if is_settled and complaint:
                    warn(complaint, PluginWarning)

    def register(self, plugin: object, *, replace: bool = False) -> None:
        """Add a class or a module at run time, whole or not at all.

        With `replace`, it takes over any names that it clashes on, as on a long-lived worker.
        """
        if isinstance(plugin, Component | str):
            raise PluginError(f"Register a component's class or a module, not {plugin!r}.")
        module = plugin.__name__ if isinstance(plugin, ModuleType) else plugin.__module__
        if isinstance(plugin, type) and issubclass(plugin, Component):
            plugin = _plugin_offering(plugin)

        with self._lock, self.undone(only_on_error=True):
            fresh = self._enrol(plugin, Provider(module))
            # Running a notebook's cell again defines its classes anew; they replace the old ones.
            redefined = {entry.identity for entry in fresh}
            kept = [entry for entry in self._offered.values() if entry.identity not in redefined]
            if replace:
                kept = [entry for entry in kept if not any(map(entry.clashes_with, fresh))]
            earlier = self.catalogue
            self._publish(kept + fresh)
            self.catalogue.refuse_clashes_since(earlier)

    @contextmanager
    def undone(self, *, only_on_error: bool = False) -> Iterator[None]:
        """Afterwards, forget the plugins that were added within."""
        known = set(self._providers)
        before = self._offered, self._built_ins, self.catalogue
        is_kept = False
        try:
            yield
            is_kept = only_on_error
        finally:
            if not is_kept:
                for name in self._providers.keys() - known:
                    del self._providers[name]
                    self.manager.unregister(name=name)
                self._offered, self._built_ins, self.catalogue = before

    def _load(self, point: EntryPoint) -> tuple[bool, str]:
        """Whether the entry point is settled for good, and any complaint about it.

        A user may import a plugin before lifetest does. If that plugin names a component, we get
        here with its modules half run, so what we find in them is provisional.
        """
        importing = _modules_being_imported()
        is_half_run = point.module in importing
        if is_half_run and self.manager.is_registered(sys.modules.get(point.module)):
            return False, ""

        provider = _provider_of(point)
        try:
            plugin = point.load()
            with self.undone(only_on_error=True):
                fresh = self._enrol(plugin, provider)
                if provider.is_built_in:
                    self._built_ins = fresh
                others = [entry for entry in self._offered.values() if entry.provider != provider]
                self._publish(others + fresh)
        except (Exception, SystemExit) as error:
            packages = {_top_level(other.module) for other in self._installed}
            may_yet_load = any(_top_level(module) in packages for module in importing)
            return not may_yet_load, (
                f"The plugin {point.name!r} of {provider} was skipped: "
                f"{type(error).__name__}: {error} Mend or uninstall it."
            )
        return not is_half_run, ""

    def _enrol(self, plugin: object, provider: Provider) -> list[Entry]:
        """Register a plugin with the manager, and list what its own plain hooks offer."""
        self._check_hook_names(plugin)
        if self.manager.is_registered(plugin):
            self.manager.unregister(plugin)
        name = f"{provider}, no. {next(self._serial)}"
        self._providers[name] = provider
        try:
            self.manager.register(plugin, name)
        except pluggy.PluginValidationError as error:
            raise PluginError(str(error)) from None
        if not self.manager.get_hookcallers(plugin):
            raise PluginError(f"{plugin!r} has no function marked @lifetest.hookimpl.")

        entries = []
        for hook in HOOKS:
            for implementation in self._implementations(hook):
                if implementation.plugin is not plugin or _is_wrapper(implementation):
                    continue
                offered = _components_in(implementation.function(), hook)
                entries += [Entry(one, provider, implementation.trylast) for one in offered]
                # A hook may make its classes as it runs, so later calls repeat this first answer.
                implementation.function = partial(self._still_offered, offered)  # type: ignore[misc]
        return entries

    def _publish(self, entries: Iterable[Entry]) -> None:
        """Call every hook, wrappers and all, and make a catalogue of what comes back."""
        self._offered = {}
        for entry in entries:
            self._offered.setdefault(entry.component, entry)

        listed = dict(self._offered)
        for hook in HOOKS:
            answers = getattr(self.manager.hook, hook)()
            if any(map(_is_wrapper, self._implementations(hook))):
                self._follow_wrappers(hook, answers, listed)
        self.catalogue = Catalogue(listed.values(), built_ins=self._built_ins)

    def _follow_wrappers(
        self, hook: str, answers: object, listed: dict[type[Component], Entry]
    ) -> None:
        """Take out of `listed` what a hook's wrappers hid, and put in what they added."""
        if not isinstance(answers, Iterable):
            raise PluginError(f"A wrapper of {hook} must end as `return (yield)` does.")
        returned = [component for answer in answers for component in _components_in(answer, hook)]
        for component in self._offered:
            if issubclass(component, HOOKS[hook]) and component not in returned:
                del listed[component]
        outermost = next(filter(_is_wrapper, self._implementations(hook)))
        for component in returned:
            listed.setdefault(component, Entry(component, self._providers[outermost.plugin_name]))

    def _implementations(self, hook: str) -> list[pluggy.HookImpl]:
        """In the order in which pluggy calls them."""
        return getattr(self.manager.hook, hook).get_hookimpls()[::-1]

    def _still_offered(self, components: list[type[Component]]) -> list[type[Component]]:
        return [component for component in components if component in self._offered]

    def _check_hook_names(self, plugin: object) -> None:
        """pluggy's `check_pending` finds a misspelt hook too, but not a missing decorator."""
        for name, _ in inspect.getmembers(plugin, inspect.isroutine):
            options = self.manager.parse_hookimpl_opts(plugin, name)
            if options is None:
                if name in HOOKS:
                    raise PluginError(f"{name} lacks the decorator @lifetest.hookimpl.")
                continue
            hook = options.get("specname") or name
            if hook not in HOOKS and not options.get("optionalhook"):
                raise PluginError(f"{hook} is not a lifetest hook. {suggestion(hook, HOOKS)}")


def _provider_of(point: EntryPoint) -> Provider:
    return Provider(point.module, package=point.dist.name if point.dist else point.name)


def _built_ins_first(point: EntryPoint) -> tuple[bool, str]:
    return not _provider_of(point).is_built_in, point.value


def _modules_being_imported() -> set[str]:
    frames = (frame for frame, _ in traceback.walk_stack(None))
    return {f.f_globals.get("__name__", "") for f in frames if f.f_code.co_name == "<module>"}


def _top_level(module: str) -> str:
    return module.partition(".")[0]


def _is_wrapper(implementation: pluggy.HookImpl) -> bool:
    return implementation.wrapper or implementation.hookwrapper


def _plugin_offering(component: type[Component]) -> ModuleType:
    """A plugin with the one hook that returns this class."""
    for hook, base in HOOKS.items():
        if issubclass(component, base):
            plugin = ModuleType(component.__module__)
            setattr(plugin, hook, hookimpl(lambda: [component]))
            return plugin
    raise PluginError(f"{component.__name__} must subclass a kind, such as lifetest.Distribution.")


def _components_in(answer: Any, hook: str) -> list[type[Component]]:
    """What a hook returned, checked. One class on its own will do for a list."""
    base = HOOKS[hook]
    is_a_list = isinstance(answer, Iterable) and not isinstance(answer, type | Component | str)
    components = list(answer) if is_a_list else [] if answer is None else [answer]
    for component in components:
        if not (isinstance(component, type) and issubclass(component, base)):
            raise PluginError(
                f"{hook} must return subclasses of lifetest.{base.__name__}, not {component!r}."
            )
        check_declaration(component)
    return components


_REGISTRY = Registry()


def registry() -> Registry:
    """The process's registry. Plugins load on first use, since they import lifetest themselves."""
    _REGISTRY.load_installed()
    return _REGISTRY


def catalogue() -> Catalogue:
    """The names as they stand now."""
    return registry().catalogue


def register(plugin: Plugin) -> Plugin:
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
    return [entry.component for entry in catalogue().entries(wanted)]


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
    entries = sorted(catalogue().entries(), key=lambda entry: KINDS.index(entry.kind))
    rows = [
        {
            "kind": entry.kind,
            "name": signature(entry.component),
            "aliases": ", ".join(entry.component.aliases),
            "provider": str(entry.provider),
        }
        for entry in entries
        if entry.component in wanted
    ]
    return Table(rows, notes=catalogue().clashes())
