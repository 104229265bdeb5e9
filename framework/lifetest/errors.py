"""Every error and warning that lifetest raises."""

import difflib
import inspect
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

__all__: list[str] = []  # published by the top-level package


class LifetestError(Exception):
    """The base of every error that lifetest raises on purpose."""


class DataError(LifetestError, ValueError):
    """The data cannot be the record of a life test, or cannot be read."""


class SpecError(LifetestError, ValueError):
    """A name, spec string or argument is not valid."""


class PluginError(LifetestError):
    """A plugin breaks its contract or clashes with another."""


class NoEstimateError(LifetestError):
    """What was asked for does not exist for these data."""


class LifetestWarning(UserWarning):
    """The base of every warning that lifetest gives."""


class NoMaximumWarning(LifetestWarning):
    """The likelihood has no finite maximum, or none was found."""


class PosteriorWarning(LifetestWarning):
    """A posterior, or an estimate from it, should not be trusted."""


class PluginWarning(LifetestWarning):
    """An installed plugin could not be loaded."""


# Warnings arise far below the calls that expect them, so no argument could carry this.
_MUTED: ContextVar[tuple[type[LifetestWarning], ...]] = ContextVar("muted", default=())


@contextmanager
def muted(category: type[LifetestWarning] = LifetestWarning) -> Iterator[None]:
    """Give no such warnings in this thread. `warnings.catch_warnings` would act on every thread."""
    token = _MUTED.set((*_MUTED.get(), category))
    try:
        yield
    finally:
        _MUTED.reset(token)


def warn(message: str, category: type[LifetestWarning] = LifetestWarning) -> None:
    """Warn from the caller's own line, however deep in lifetest the cause lies."""
    if issubclass(category, _MUTED.get()):
        return
    frame = inspect.currentframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "lifetest":
        frame = frame.f_back
        level += 1
    warnings.warn(message, category, stacklevel=level)


def suggestion(word: object, choices: Iterable[str], otherwise: str | None = None) -> str:
    """A sentence pointing to the choice nearest a mistyped word; else `otherwise`, or a list."""
    by_lower = {choice.lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(str(word).lower(), by_lower, n=1)
    if nearest:
        return f"Did you mean {by_lower[nearest[0]]!r}?"
    if otherwise is not None:
        return otherwise
    return f"Choose from: {', '.join(by_lower.values())}." if by_lower else ""


def one_of(what: str, word: object, choices: Iterable[str]) -> str:
    """The choice that `word` names, in any letter case."""
    choices = list(choices)
    for choice in choices:
        if str(word).lower().replace("-", "_") == choice.lower():
            return choice
    raise SpecError(f"Unknown {what} {word!r}. {suggestion(word, choices)}")
