"""What every kind of component shares: a name, a spec string, and being found from either."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache, lru_cache
from typing import Any, ClassVar, Self, TypeAlias, TypeVar, cast

import attrs

from lifetest.core.specs.lookup import names
from lifetest.core.specs.spec import Spec, parse, render
from lifetest.errors import PluginError, SpecError, suggestion

F = TypeVar("F", bound=Callable[..., Any])
C = TypeVar("C", bound="Component")
Field: TypeAlias = "attrs.Attribute[Any]"


def per_class(function: F) -> F:
    """`functools.cache` for a function of a class, which mypy does not accept as hashable."""
    return cast(F, cache(function))


_FORMULA_CACHE_CLEARERS: list[Callable[[], None]] = []


def per_formula(function: F) -> F:
    """As `per_class`, for what rests on a formula, whose constants its author may change."""
    cached = lru_cache(maxsize=2048)(function)
    _FORMULA_CACHE_CLEARERS.append(cached.cache_clear)
    return cast(F, cached)


def forget_formulas() -> None:
    """Empty every `per_formula` cache, because some formula has changed."""
    for clear in _FORMULA_CACHE_CLEARERS:
        clear()


class Component:
    """A frozen attrs class with a `name`. Subclass one of its kinds, not this class."""

    __slots__ = ()

    kind: ClassVar[str]
    name: ClassVar[str]
    aliases: ClassVar[tuple[str, ...]] = ()
    example: ClassVar[str] = ""
    """Arguments to check the class with, such as "c=0.5", where made-up ones would not do."""
    _required: ClassVar[tuple[str, ...]] = ()  # what each component of a kind must define

    @property
    def spec(self) -> str:
        """The spec string that rebuilds this component."""
        written: list[str] = []
        for field in _in_calling_order(type(self)):
            written += _as_arguments(field, getattr(self, field.name))
        return f"{self.name}({', '.join(written)})" if written else self.name

    def __str__(self) -> str:
        return self.spec

    @classmethod
    def _check_declaration(cls) -> None:
        """Raise a PluginError if the class lacks something that its kind requires."""
        base = base_of(cls.kind)
        fields = [field.name for field in arguments(cls)]
        for name in cls._required:
            if name not in fields and getattr(cls, name, None) is getattr(base, name, None):
                raise PluginError(f"{cls.__name__} is a {cls.kind}, so it must define {name}.")

    @classmethod
    def _proper_keywords(cls, given: dict[str, Any]) -> dict[str, Any]:
        """The keywords of a call, with any aliases replaced."""
        return given

    @classmethod
    def named(cls, value: object) -> type[Self]:
        """The class behind an object, class, name or spec string of this kind."""
        if isinstance(value, str):
            spec = parse(value)
            component = names().look_up(cls.kind, spec.name)
            # Building it checks any arguments, though only the class is wanted.
            return type(build(component, spec)) if spec.args or spec.kwargs else component
        component = value if isinstance(value, type) else type(value)
        if not issubclass(component, cls):
            article = "an" if cls.kind[0] in "aeiou" else "a"
            raise SpecError(f"Expected {article} {cls.kind} or its name, not {value!r}.")
        return component

    @classmethod
    def of(cls, value: object, /, *args: object, **kwargs: object) -> Self:
        """The component that an object, class, name or spec string of this kind stands for."""
        if isinstance(value, cls):
            if args or kwargs:
                raise SpecError(f"{value} already has its arguments; give its name instead.")
            return value
        spec = parse(value) if isinstance(value, str) else Spec("")
        if twice := sorted(spec.kwargs.keys() & kwargs.keys()):
            raise SpecError(f"{twice[0]!r} is given both in {value!r} and as an argument.")
        component = names().look_up(cls.kind, spec.name) if spec.name else cls.named(value)
        return build(component, Spec(spec.name, spec.args + args, spec.kwargs | kwargs))


def built_in_class(base: type[C], name: str) -> type[C]:
    """A built-in that the framework itself relies on. A user's plugin may have taken its name."""
    found: type[C] | None = names().built_in(base.kind, name)
    if found is None:
        raise PluginError(f"The built-in {base.kind} {name} was not loaded. Reinstall lifetest.")
    return found


def built_in(base: type[C], name: str, /, *args: object, **kwargs: object) -> C:
    """Such a built-in, with its arguments."""
    return base.of(built_in_class(base, name), *args, **kwargs)


def _as_arguments(field: Field, value: Any) -> list[str]:
    """How a field is written in a spec: not at all, once, or once for each item that it gathers."""
    marks = field.metadata
    if "gathers" in marks:
        return value.as_arguments(by_position=marks["gathers"] == "positions")
    write = marks.get("render", render)
    if "positional" in marks:
        return [write(value)]
    if _is_blank(value) or ("quiet" in marks and value == field.default):
        return []
    return [f"{field.alias}={write(value)}"]


def _is_blank(value: object) -> bool:
    if isinstance(value, tuple) and value:
        return all(item is None for item in value)
    return value is None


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


def arguments(component: type) -> list[Field]:
    """The fields that a class is called with, as they were declared."""
    return [field for field in getattr(component, "__attrs_attrs__", ()) if field.init]


def latest_defined(component: type, members: Sequence[str], base: type) -> str | None:
    """Of some rival members, the one that was defined furthest from `base`; on a tie, the first."""
    for parent in component.__mro__:
        for member in members:
            if parent is not base and member in vars(parent):
                return member
    return None


def _in_calling_order(component: type) -> list[Field]:
    return sorted(arguments(component), key=lambda field: field.kw_only)


def signature(component: type[Component]) -> str:
    """How a component is called, such as "linex(c)"."""
    listed = [_in_signature(field) for field in _in_calling_order(component)]
    return f"{component.name}({', '.join(listed)})" if listed else component.name


def _in_signature(field: Field) -> str:
    if "gathers" in field.metadata:
        return f"{field.alias}..."
    if _is_required(field) or isinstance(field.default, attrs.Factory):  # type: ignore[arg-type]
        return str(field.alias)
    return f"{field.alias}={render(field.default)}"


def _is_required(field: Field) -> bool:
    return field.default is attrs.NOTHING


def _gathering(fields: list[Field], spec: Spec) -> Spec:
    """With the arguments that belong to no field handed to the one that gathers them."""
    for place, field in enumerate(fields):
        if "gathers" in field.metadata and field.alias not in spec.kwargs:
            others = {other.alias for other in fields}
            extra = {str(i + 1): value for i, value in enumerate(spec.args[place:])}
            if extra and field.metadata["gathers"] == "keywords":
                raise SpecError(f"{spec.name} takes its {field.name} by name, as in name=value.")
            extra |= {key: value for key, value in spec.kwargs.items() if key not in others}
            declared = {key: value for key, value in spec.kwargs.items() if key in others}
            return Spec(spec.name, spec.args[:place], declared | {str(field.alias): extra})
    return spec


def build(component: type[C], spec: Spec) -> C:
    """Call a component's class, turning mistakes in the arguments into clear errors."""
    fields = _in_calling_order(component)
    spec = Spec(spec.name, spec.args, component._proper_keywords(spec.kwargs))
    spec = _gathering(fields, spec)
    keywords = [str(field.alias) for field in fields]

    def misuse(fault: str) -> SpecError:
        return SpecError(f"{component.name}{fault} Write it as {signature(component)}.")

    for key in spec.kwargs:
        if key not in keywords:
            raise misuse(f" has no argument {key!r}. {suggestion(key, keywords)}")
    given = {*keywords[: len(spec.args)], *spec.kwargs}
    missing = [str(f.alias) for f in fields if _is_required(f) and f.alias not in given]
    if missing:
        raise misuse(f" needs {' and '.join(missing)}.")
    try:
        return component(*spec.args, **spec.kwargs)
    except SpecError as error:
        raise SpecError(f"{component.name}: {error}") from None
    except (TypeError, ValueError) as error:
        raise misuse(f": {error}.") from None
