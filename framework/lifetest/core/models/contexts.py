"""From the conditions that a user names, as in `under(voltage=30)`, to a model's context."""

from collections.abc import Mapping
from typing import TypeAlias

from lifetest.core.models.relation import Relation, require_levels
from lifetest.core.records.coded import Coded, Context, label_of
from lifetest.core.records.profiles import Condition, as_condition, levels_of
from lifetest.core.specs.labelled import Labelled
from lifetest.errors import DataError, SpecError, suggestion

GivenConditions: TypeAlias = tuple[tuple[str, object], ...]
"""The checked keywords of `under`, as pairs that can be hashed. Causes are a tuple of labels."""

_CAUSE_KEYWORDS = ("cause", "without")


def context_with(
    model_name: str,
    keywords: Mapping[str, object],
    relations: list[tuple[str, Relation]],
    causes: tuple[str, ...],
) -> tuple[Context, GivenConditions]:
    """Check the keywords of `under`. Give the context that they make, and their checked form."""
    condition_names = [name for name, _ in relations]
    cause_keywords = _CAUSE_KEYWORDS if causes else ()
    conditions: dict[str, Coded] = {}
    chosen: dict[str, object] = {}
    acting = None
    for name, value in keywords.items():
        if name in condition_names:
            condition = _checked_condition(name, value, relations)
            chosen[name] = condition
            conditions[name] = Coded.of(condition)
        elif name in cause_keywords:
            listed = value if isinstance(value, list | tuple) else [value]
            labels = tuple(known_cause(label, causes) for label in listed)
            chosen[name] = labels
            acting = _causes_left(acting or causes, name, labels)
        else:
            hint = suggestion(name, [*condition_names, *cause_keywords])
            raise SpecError(f"{model_name} does not depend on {name!r}. {hint}")
    return Context(conditions, None, acting), tuple(chosen.items())


def _checked_condition(
    name: str, value: object, relations: list[tuple[str, Relation]]
) -> Condition:
    """The value as a condition, if it suits every relation that reads it."""
    condition = as_condition(value)
    for condition_name, relation in relations:
        if condition_name == name:
            try:
                require_levels(relation, name, levels_of(condition, [1.0]))
            except DataError as error:
                raise SpecError(str(error)) from None
    return condition


def _causes_left(causes: tuple[str, ...], keyword: str, labels: tuple[str, ...]) -> tuple[str, ...]:
    if keyword == "cause":
        left = tuple(cause for cause in causes if cause in labels)
    else:
        left = tuple(cause for cause in causes if cause not in labels)
    if not left:
        raise SpecError("At least one cause must be left.")
    return left


def known_cause(cause: object, causes: tuple[str, ...]) -> str:
    """The label of a cause, which must be one of `causes`."""
    label = label_of(cause)
    if label not in causes:
        hint = suggestion(label, causes) or "Fit a model with causes, such as competing(weibull)."
        raise SpecError(f"The model has no cause {label!r}. {hint}")
    return label


def as_keywords(chosen: GivenConditions) -> str:
    """Write the conditions as a spec would, as in "voltage=30, without='wear'"."""
    keywords: Labelled[object] = Labelled()
    for name, value in chosen:
        keywords[name] = value[0] if isinstance(value, tuple) and len(value) == 1 else value
    return ", ".join(keywords.as_arguments(by_position=False))


def describe(chosen: GivenConditions) -> str:
    """The words that follow a name, such as " under voltage=30"; empty with no conditions."""
    return f" under {as_keywords(chosen)}" if chosen else ""
