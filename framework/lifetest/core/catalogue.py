"""The components that plugins have offered, by name, and what happens when two share one."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property

import attrs

from lifetest.core.families.distribution import Distribution
from lifetest.core.models.family import described_by
from lifetest.core.models.model import Model
from lifetest.core.specs.component import Component
from lifetest.core.specs.spec import parse
from lifetest.errors import PluginError, SpecError, suggestion

Key = tuple[str, str]
"""A kind, and a name in its plainest spelling."""

_ALSO_ACCEPTED = {"distribution": "model", "estimator": "method"}
_MOST_REMEMBERED = 64


@attrs.frozen
class Provider:
    """Where a plugin came from: a module, and its package if that is installed."""

    module: str
    package: str | None = None

    @property
    def is_built_in(self) -> bool:
        """Whether it is an entry point of lifetest's own distribution."""
        return self.package == "lifetest"

    def __str__(self) -> str:
        if self.package is None:
            return self.module
        return self.package if self.is_built_in else f"{self.package} ({self.module})"


@attrs.frozen(slots=False)
class Entry:
    """A component as it was offered. One that gives way yields its names to any that does not."""

    component: type[Component]
    provider: Provider
    gives_way: bool = False

    @property
    def kind(self) -> str:
        return self.component.kind

    @property
    def names(self) -> tuple[str, ...]:
        return self.component.name, *self.component.aliases

    @cached_property
    def keys(self) -> set[Key]:
        return {_key(self.kind, name) for name in self.names}

    @property
    def identity(self) -> tuple[str, str, str]:
        """What stays the same when a class is defined again."""
        return self.component.__module__, self.component.__qualname__, self.component.name

    def clashes_with(self, other: Entry) -> set[Key]:
        """The names that neither would yield to the other."""
        return self.keys & other.keys if self.gives_way == other.gives_way else set()


class Catalogue:
    """It never changes. The registry makes another whenever a plugin is added."""

    def __init__(self, entries: Iterable[Entry], built_ins: Iterable[Entry]) -> None:
        self._entries = list(entries)
        self._by_key: dict[Key, list[Entry]] = {}
        for entry in self._entries:
            for key in sorted(entry.keys):
                self._by_key.setdefault(key, []).append(entry)
        self._built_ins = {key: entry for entry in built_ins for key in entry.keys}
        # Building a model from its spec would take a tenth of the time of each fit.
        self._models: dict[str, Distribution | type[Distribution]] = {}

    def look_up(self, kind: str, name: str) -> type[Component]:
        """The class that a user means by a name."""
        claims = self.claims(kind, name)
        if not claims:
            kinds = (kind, _ALSO_ACCEPTED.get(kind))
            known = [word for e in self.entries() if e.kind in kinds for word in e.names]
            raise SpecError(f"Unknown {kind} {name[:80]!r}. {suggestion(name[:80], known)}")
        if len(claims) > 1:
            raise PluginError(_about_clash(_key(kind, name), claims))
        return claims[0].component

    def claims(self, kind: str, name: str) -> list[Entry]:
        """The entries that a name may stand for, less any that give way to the others."""
        entries = self._by_key.get(_key(kind, name), [])
        return [entry for entry in entries if not entry.gives_way] or entries

    def is_known(self, kind: str, name: str) -> bool:
        return _key(kind, name) in self._by_key

    def gives_way(self, kind: str, name: str) -> bool:
        return self.claims(kind, name)[0].gives_way

    def built_in(self, kind: str, name: str) -> type[Component] | None:
        """The built-in class of that name, even if a plugin has taken the name."""
        entry = self._built_ins.get(_key(kind, name))
        return entry.component if entry else None

    def is_reserved(self, kind: str, name: str) -> bool:
        """Whether it is the name of a built-in that does not give way."""
        entry = self._built_ins.get(_key(kind, name))
        return entry is not None and not entry.gives_way

    def source_of(self, kind: str, name: str) -> dict[str, str] | None:
        """The "package" or else the "module" of the plugin with that name; None for a built-in."""
        claims = self.claims(kind, name)
        if not claims or claims[0].provider.is_built_in:
            return None
        provider = claims[0].provider
        return {"package": provider.package} if provider.package else {"module": provider.module}

    def entries(self, kind: str | None = None) -> list[Entry]:
        """Those that can be found by their names."""
        return [
            entry
            for entry in self._entries
            if kind in (None, entry.kind) and entry in self.claims(entry.kind, entry.component.name)
        ]

    def clashes(self) -> list[str]:
        """A sentence for each name that is claimed twice."""
        claimed = {key: self.claims(*key) for key in self._by_key}
        return [_about_clash(key, claims) for key, claims in claimed.items() if len(claims) > 1]

    def refuse_clashes_since(self, earlier: Catalogue) -> None:
        """Raise a PluginError if an entry that is new has a name that was taken."""
        known = {entry.component for entry in earlier._entries}
        old = [entry for entry in self._entries if entry.component in known]
        new = [entry for entry in self._entries if entry.component not in known]
        for position, entry in enumerate(new):
            for other in old + new[:position]:
                if shared := entry.clashes_with(other):
                    raise PluginError(_about_clash(min(shared), [other, entry]))

    def model_behind(
        self, value: object, /, *args: object, **kwargs: object
    ) -> Distribution | type[Distribution] | None:
        """The family or member that a model or its spec describes; None for anything else."""
        if not self._is_a_model(value, [*args, *kwargs.values()]):
            return None
        if args or kwargs or not isinstance(value, str):
            return described_by(Model.of(value, *args, **kwargs))
        if (described := self._models.get(value)) is None:
            if len(self._models) >= _MOST_REMEMBERED:
                self._models.clear()
            described = self._models[value] = described_by(Model.of(value))
        return described

    def _is_a_model(self, value: object, arguments: list[object]) -> bool:
        if not isinstance(value, str):
            return issubclass(value if isinstance(value, type) else type(value), Model)
        name = value.partition("(")[0]
        if not self.is_known("model", name):
            return False
        if not self.is_known("distribution", name):
            return True
        # A user's family may have a model's name, but its arguments are numbers.
        spec = parse(value)
        given = (*spec.args, *spec.kwargs.values(), *arguments)
        return any(isinstance(item, str | type | Component) for item in given)


def _key(kind: str, name: str) -> Key:
    """Letter case, spaces, hyphens and underscores do not matter."""
    return kind, "".join(name.split()).replace("_", "").replace("-", "").lower()


def _about_clash(key: Key, entries: list[Entry]) -> str:
    kind = key[0]
    name = next(name for name in entries[0].names if _key(kind, name) == key)
    claims = " and ".join(f"{e.component.__name__} from {e.provider}" for e in entries)
    return f"The {kind} name {name!r} is claimed by both {claims}. Rename or uninstall one."
