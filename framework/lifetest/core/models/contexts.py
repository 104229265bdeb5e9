"""From the conditions that a user names to what a model is told."""

from collections.abc import Mapping
from typing import Any

from lifetest.core.models.relation import Relation, require_levels
from lifetest.core.records.coded import Coded, Context, label_of
from lifetest.core.records.profiles import as_condition, levels_of
from lifetest.core.specs.labelled import Labelled
from lifetest.errors import DataError, SpecError, suggestion

Chosen = tuple[tuple[str, Any], ...]


def context_with(
    model: str,
    given: Mapping[str, Any],
    relations: list[tuple[str, Relation]],
    causes: tuple[str, ...],
) -> tuple[Context, Chosen]:
    """The context, and the checked arguments in a form that can be hashed."""
    conditions, chosen, acting = {}, dict[str, Any](), None
    names = [name for name, _ in relations]
    for name, value in given.items():
        if name in names:
            chosen[name] = level = as_condition(value)
            for relation in (relation for own, relation in relations if own == name):
                try:
                    require_levels(relation, name, levels_of(level, [1.0]))
                except DataError as error:
                    raise SpecError(str(error)) from None
            conditions[name] = Coded.of(level)
        elif causes and name in ("cause", "without"):
            listed = value if isinstance(value, list | tuple) else [value]
            chosen[name] = labels = tuple(known_cause(label, causes) for label in listed)
            acting = tuple(c for c in acting or causes if (c in labels) == (name == "cause"))
            if not acting:
                raise SpecError("At least one cause must be left.")
        else:
            hint = suggestion(name, [*names, *("cause", "without") * bool(causes)])
            raise SpecError(f"{model} does not depend on {name!r}. {hint}")
    return Context(conditions, None, acting), tuple(chosen.items())


def known_cause(cause: Any, causes: tuple[str, ...]) -> str:
    if (label := label_of(cause)) not in causes:
        hint = suggestion(label, causes) or "Fit a model with causes, such as competing(weibull)."
        raise SpecError(f"The model has no cause {label!r}. {hint}")
    return label


def as_keywords(chosen: Chosen) -> str:
    plain = {k: v[0] if isinstance(v, tuple) and len(v) == 1 else v for k, v in chosen}
    return ", ".join(Labelled(plain).as_arguments(by_position=False))


def describe(chosen: Chosen) -> str:
    return f" under {as_keywords(chosen)}" if chosen else ""
