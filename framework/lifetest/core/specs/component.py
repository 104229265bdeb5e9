"""What every kind of component shares: a name, a spec string, and being found from either."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, lru_cache
from typing import Any, ClassVar, Self, TypeVar, cast

import attrs

from lifetest.core.specs.lookup import names
from lifetest.core.specs.spec import Spec, parse, render
from lifetest.errors import PluginError, SpecError, suggestion

F = TypeVar("F", bound=Callable[..., Any])


def per_class(function: F) -> F:
    """`functools.cache` for a function of a class, which mypy does not accept as hashable."""
    return cast(F, cache(function))


_OF_FORMULAS: list[Any] = []


def per_formula(function: F) -> F:
    """As `per_class`, for what rests on a formula, whose constants its author may change."""
    _OF_FORMULAS.append(cached := lru_cache(maxsize=2048)(function))
    return cast(F, cached)


def forget_formulas() -> None:
    for cached in _OF_FORMULAS:
        cached.cache_clear()


class Component:
    """A frozen attrs class with a `name`. Subclass one of its kinds, not this class."""

    __slots__ = ()

    kind: ClassVar[str]
    name: ClassVar[str]
    aliases: ClassVar[tuple[str, ...]] = ()
    example: ClassVar[str] = ""
    """Arguments to check the class with, such as "c=0.5", where made-up ones would not do."""
    _required: ClassVar[tuple[str, ...]] = ()

    @property
    def spec(self) -> str:
        """The spec string that rebuilds this component."""
        given: list[str] = []
        for field in sorted(arguments(type(self)), key=lambda field: field.kw_only):
            value, marks = getattr(self, field.name), field.metadata
            if "gathers" in marks:
                given += value.as_arguments(by_position=marks["gathers"] == "positions")
            elif "positional" in marks:
                given.append(marks.get("render", render)(value))
            elif not (_is_blank(value) or ("quiet" in marks and value == field.default)):
                given.append(f"{field.alias}={marks.get('render', render)(value)}")
        return f"{self.name}({', '.join(given)})" if given else self.name

    def __str__(self) -> str:
        return self.spec

    @classmethod
    def _check_declaration(cls) -> None:
        """Raise a PluginError if the class lacks something that its kind requires."""
        base, fields = base_of(cls.kind), [field.name for field in arguments(cls)]
        for name in cls._required:
            if name not in fields and getattr(cls, name, None) is getattr(base, name, None):
                raise PluginError(f"{cls.__name__} is a {cls.kind}, so it must define {name}.")

    @classmethod
    def _proper_keywords(cls, given: dict[str, Any]) -> dict[str, Any]:
        return given

    @classmethod
    def named(cls, value: Any) -> type[Self]:
        """The class behind an object, class, name or spec string of this kind."""
        if isinstance(value, str):
            spec = parse(value)
            found = names().look_up(cls.kind, spec.name)
            return type(build(found, spec)) if spec.args or spec.kwargs else found
        found = value if isinstance(value, type) else type(value)
        if not issubclass(found, cls):
            raise SpecError(f"Expected a {cls.kind} or its name, not {value!r}.")
        return found

    @classmethod
    def of(cls, value: Any, /, *args: Any, **kwargs: Any) -> Self:
        """The component that an object, class, name or spec string of this kind stands for."""
        if isinstance(value, cls):
            if args or kwargs:
                raise SpecError(f"{value} already has its arguments; give its name instead.")
            return value
        spec = parse(value) if isinstance(value, str) else Spec("")
        if twice := sorted(spec.kwargs.keys() & kwargs.keys()):
            raise SpecError(f"{twice[0]!r} is given both in {value!r} and as an argument.")
        found = names().look_up(cls.kind, spec.name) if spec.name else cls.named(value)
        return build(found, Spec(spec.name, spec.args + args, spec.kwargs | kwargs))


C = TypeVar("C", bound=Component)


def built_in_class(base: type[C], name: str) -> type[C]:
    """A built-in that the framework itself relies on. A user's plugin may have taken its name."""
    found: type[C] | None = names().built_in(base.kind, name)
    if found is None:
        raise PluginError(f"The built-in {base.kind} {name} was not loaded. Reinstall lifetest.")
    return found


def built_in(base: type[C], name: str, /, *args: object, **kwargs: object) -> C:
    """Such a built-in, with its arguments."""
    return base.of(built_in_class(base, name), *args, **kwargs)


def _is_blank(value: Any) -> bool:
    return (
        all(item is None for item in value) if isinstance(value, tuple) and value else value is None
    )


@cache
def base_of(kind: str) -> Any:
    """The contract that components of a kind subclass."""
    return next(base for base in Component.__subclasses__() if base.kind == kind)


def check_declaration(component: type[Component]) -> None:
    """Raise a PluginError if a class cannot be registered as it is written."""
    name = getattr(component, "name", None)
    if not isinstance(name, str) or not name.isidentifier():
        raise PluginError(
            f'{component.__name__} needs a line such as name = "my_name", made of letters, '
            "digits and underscores."
        )
    if isinstance(component.aliases, str):
        raise PluginError(f'{component.__name__}.aliases must be a tuple, such as ("X",).')
    component._check_declaration()


def arguments(component: type) -> list[attrs.Attribute[Any]]:
    return [field for field in getattr(component, "__attrs_attrs__", ()) if field.init]


def signature(component: type[Component]) -> str:
    """How a component is called, such as "linex(c)"."""
    listed = [
        f"{field.alias}..."
        if "gathers" in field.metadata
        else str(field.alias)
        if _is_required(field) or isinstance(field.default, attrs.Factory)  # type: ignore[arg-type]
        else f"{field.alias}={render(field.default)}"
        for field in sorted(arguments(component), key=lambda field: field.kw_only)
    ]
    return f"{component.name}({', '.join(listed)})" if listed else component.name


def _is_required(field: attrs.Attribute[Any]) -> bool:
    return field.default is attrs.NOTHING


def _gathering(fields: list[attrs.Attribute[Any]], spec: Spec) -> Spec:
    """With the arguments that belong to no field handed to the one that gathers them."""
    for place, field in enumerate(fields):
        if "gathers" in field.metadata and field.alias not in spec.kwargs:
            others = {other.alias for other in fields}
            extra = {str(i + 1): value for i, value in enumerate(spec.args[place:])}
            if extra and field.metadata["gathers"] == "keywords":
                raise SpecError(f"{spec.name} takes its {field.name} by name, as in name=value.")
            extra |= {key: value for key, value in spec.kwargs.items() if key not in others}
            own = {key: value for key, value in spec.kwargs.items() if key in others}
            return Spec(spec.name, spec.args[:place], own | {str(field.alias): extra})
    return spec


def build(component: Any, spec: Spec) -> Any:
    """Call a component's class, turning mistakes in the arguments into clear errors."""
    fields = sorted(arguments(component), key=lambda field: field.kw_only)
    spec = Spec(spec.name, spec.args, component._proper_keywords(spec.kwargs))
    spec = _gathering(fields, spec)
    keywords = [str(field.alias) for field in fields]

    def misuse(fault: str) -> SpecError:
        return SpecError(f"{component.name}{fault} Write it as {signature(component)}.")

    for key in spec.kwargs:
        if key not in keywords:
            raise misuse(f" has no argument {key!r}. {suggestion(key, keywords)}")
    given = {*keywords[: len(spec.args)], *spec.kwargs}
    missing = [str(field.alias) for field in fields if _is_required(field)]
    if missing := [name for name in missing if name not in given]:
        raise misuse(f" needs {' and '.join(missing)}.")
    try:
        return component(*spec.args, **spec.kwargs)
    except SpecError as error:
        raise SpecError(f"{component.name}: {error}") from None
    except (TypeError, ValueError) as error:
        raise misuse(f": {error}.") from None
