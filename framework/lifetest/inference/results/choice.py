"""Which interval method makes each limit. `choose` decides, from what each says of itself.

| The user                      | Gets                                                          |
|-------------------------------|---------------------------------------------------------------|
| names a method that applies   | that method, with a warning where it is poor                  |
| names one that does not apply | a refusal; or the stand-in that it offers, with a warning     |
| names none                    | the default or, where that is unsuitable, the one it offers   |
"""

from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from lifetest.contracts.interval import FORMS, IntervalMethod, LimitCaveat, serves
from lifetest.core.catalogue import Catalogue
from lifetest.core.specs.component import built_in, check_declaration
from lifetest.core.specs.words import listed
from lifetest.errors import (
    LifetestError,
    NoEstimateError,
    PluginError,
    SpecError,
    suggestion,
    warn,
)
from lifetest.inference.results.documents import percent
from lifetest.numerics.arrays import Array
from lifetest.registry import catalogue

IntervalLike: TypeAlias = str | IntervalMethod | type[IntervalMethod]


class Default(str):
    """The name of a built-in, as a default argument. It shows that the user named no method."""

    __slots__ = ()


QUICK = Default("transformed")
CAREFUL = Default("corrected")
PROFILE = Default("profile")
PERCENTILE = Default("percentile")
SHORTEST = Default("hpd")
EQUAL_TAILED = Default("equal_tailed")

_DEFAULTS = {"fit": QUICK, "bootstrap": PERCENTILE, "posterior": SHORTEST}
_MOST_STAND_INS = 8  # in a row; more must be a circle


class Refusal(NoEstimateError):
    """An interval method says that it does not apply."""

    caveat: LimitCaveat


def interval_method(method: IntervalLike, *kinds: str) -> IntervalMethod:
    """The method that an argument means. It must serve one of the `kinds` of result, if given."""
    if isinstance(method, str):
        return _by_name(catalogue(), str(method), isinstance(method, Default), kinds)
    return _serving(
        method if isinstance(method, IntervalMethod) else IntervalMethod.of(method), kinds
    )


@lru_cache(maxsize=256)  # reading a name would add a fifth to the time of a Wald interval
def _by_name(
    known: Catalogue, text: str, is_default: bool, kinds: tuple[str, ...]
) -> IntervalMethod:
    if is_default:
        return built_in(IntervalMethod, text)
    name, bracket, arguments = text.partition("(")
    name = name.strip().replace("-", "_")
    if not known.is_known(IntervalMethod.kind, name):
        advice = suggestion(name, _names_for(kinds or FORMS))
        raise SpecError(f"Unknown interval method {text!r}. {advice}")
    return _serving(IntervalMethod.of(name + bracket + arguments), kinds)


def _serving(method: IntervalMethod, kinds: tuple[str, ...]) -> IntervalMethod:
    if not kinds or any(serves(type(method), kind) for kind in kinds):
        return method
    check_declaration(type(method))
    served = " or a ".join(kind for kind in FORMS if serves(type(method), kind))
    raise SpecError(
        f"Unknown interval method {method.spec!r} for a {kinds[0]}: it is for a {served}. "
        f"Choose from: {', '.join(_names_for(kinds))}."
    )


def _names_for(kinds: Iterable[str]) -> list[str]:
    """The names of the registered methods that serve any of some kinds of result."""
    return [
        name
        for entry in catalogue().entries(IntervalMethod.kind)
        if issubclass(entry.component, IntervalMethod)
        and any(serves(entry.component, kind) for kind in kinds)
        for name in entry.names
    ]


def default_for(kind: str) -> Default:
    """The default of `interval`, for a kind of result."""
    return _DEFAULTS[kind]


class Share(NamedTuple):
    """The samples whose limits one method makes. `caveat` is why it stands in, if it does."""

    method: IntervalMethod
    where: Array
    caveat: LimitCaveat | None = None


class Choice(NamedTuple):
    """The method that each sample gets. A sample in none of the `shares` is refused."""

    asked: IntervalMethod
    is_named: bool
    shares: list[Share]
    caveats: list[LimitCaveat]
    """Those that brought no stand-in, each with the mask of the samples that it holds for."""

    @property
    def is_plain(self) -> bool:
        """Whether every sample gets the method that was asked for, with nothing to say of it."""
        return not self.caveats and self.shares[0].caveat is None

    def require_first(self) -> None:
        """Raise if the first sample is refused."""
        for caveat in self.caveats:
            if not caveat.applies and np.ravel(caveat.where)[0]:
                raise _refusal(self.asked, caveat)

    @property
    def first(self) -> Share:
        """The share of the first sample."""
        if self.is_plain:
            return self.shares[0]
        self.require_first()
        return next(share for share in self.shares if share.where[0])

    @property
    def name(self) -> str:
        """What a table or a legend calls the limits of the first sample."""
        return self.first.method.wording

    def about(self, share: Share) -> str:
        """Why a share has another method than the one that was asked for."""
        reason = share.caveat.reason if share.caveat else ""
        if share.method.wording in reason.partition(". ")[2]:
            return reason  # a later sentence of it names the stand-in
        return f"{reason} The limits are the {share.method.wording} ones, not {self.asked.wording}."

    def warnings(self, among: Array | bool = True) -> list[str]:
        """What a user who named a method must be told of the samples `among`."""
        if self.is_plain:
            return []
        doubts = [
            f"{caveat.reason} The limits are {self.asked.wording} ones, as asked"
            + (f", but prefer method={caveat.instead.spec!r}." if caveat.instead else ".")
            for caveat in self.caveats
            if caveat.applies and caveat.reason and np.any(caveat.where & among)
        ]
        stand_ins = [
            self.about(share)
            for share in self.shares
            if self.is_named and share.caveat and (share.where & among).any()
        ]
        return stand_ins + doubts

    def warn(self) -> None:
        """Give those warnings."""
        for message in self.warnings():
            warn(message)


def choose(
    method: IntervalMethod,
    is_named: bool,
    caveats_of: Callable[[IntervalMethod], Iterable[LimitCaveat]],
    among: Array,
    depth: int = 0,
) -> Choice:
    """Decide which method each of the samples `among` gets. A stand-in is treated as a default."""
    if depth > _MOST_STAND_INS:
        raise PluginError(f"The interval method {method} and its stand-ins offer one another.")
    shares: list[Share] = []
    refusals: list[LimitCaveat] = []
    doubts: list[LimitCaveat] = []
    left = among
    for caveat in caveats_of(method):
        where = left & caveat.where
        if not np.count_nonzero(where):
            continue
        if caveat.applies and (is_named or not caveat.instead):
            if is_named:
                doubts.append(caveat)
            continue
        if caveat.instead:
            other = choose(caveat.instead, False, caveats_of, where, depth + 1)
            shares += [share._replace(caveat=caveat) for share in other.shares]
            refusals += other.caveats
        elif np.ndim(caveat.where):
            refusals.append(caveat._replace(where=where))
        else:
            raise _refusal(method, caveat)
        left = left & ~where
        if not np.count_nonzero(left):
            return Choice(method, is_named, shares, refusals)
    doubts = [doubt._replace(where=left & doubt.where) for doubt in doubts]
    return Choice(method, is_named, [*shares, Share(method, left)], refusals + doubts)


def choose_for_all(method: IntervalLike, caveat: LimitCaveat | None, count: int = 1) -> Choice:
    """`choose`, for a bootstrap or a posterior. There the framework has the only caveat."""
    asked = interval_method(method)

    def caveats_of(candidate: IntervalMethod) -> list[LimitCaveat]:
        return [caveat] if caveat and candidate is not caveat.instead else []

    return choose(asked, not isinstance(method, Default), caveats_of, np.ones(count, dtype=bool))


def _refusal(method: IntervalMethod, caveat: LimitCaveat) -> Refusal:
    refusal = Refusal(
        f"{caveat.reason} Use the default method, or 'profile', in place of {method.spec!r}."
    )
    refusal.caveat = caveat
    return refusal


def answer_of(method: IntervalMethod, member: str, *arguments: object) -> object:
    """Call a member of a method, and name the method if that goes wrong."""
    try:
        return getattr(method, member)(*arguments)
    except (LifetestError, Warning):
        raise
    except Exception as error:
        raise _malformed(method, member, f"raised {type(error).__name__}: {error}") from error


def checked_pair(
    method: IntervalMethod, member: str, answer: Any, count: int
) -> tuple[Array, Array]:
    """A method's lower and upper limits, each as an array with a number for every sample."""
    is_array = isinstance(answer, np.ndarray) and answer.ndim > 0
    if not (is_array or isinstance(answer, tuple | list)) or len(answer) != 2:
        what = f"the shape {answer.shape}" if is_array else f"{answer!r:.60}"
        raise _malformed(method, member, f"returned {what}")
    low = _numbers(method, member, answer[0])
    high = _numbers(method, member, answer[1])
    if not low.shape == high.shape == (count,):
        # One side may be a constant, such as 0. Two would be one sample's limits given to all.
        shapes = {low.shape, high.shape} - {()}
        if shapes != {(count,)} and (shapes or count > 1):
            fault = f"returned the shapes {low.shape} and {high.shape} for {count} samples"
            raise _malformed(method, member, fault)
        low = np.full(count, low)
        high = np.full(count, high)
    is_crossed = low > high
    if np.count_nonzero(is_crossed) and not np.allclose(low[is_crossed], high[is_crossed], 1e-9, 0):
        first = is_crossed.argmax()
        fault = f"gave the lower limit {low[first]:g}, above the upper limit {high[first]:g}"
        raise _malformed(method, member, fault)
    return low, high


def checked_array(
    method: IntervalMethod, member: str, answer: object, shape: tuple[int, ...]
) -> Array:
    """A method's answer, which must be an array of a given shape."""
    if not isinstance(answer, np.ndarray) or answer.shape != shape or answer.dtype.kind != "f":
        raise PluginError(
            f"The interval method {method} returned {answer!r:.60} from {member}. It must return "
            f"an array of floats with the shape {shape}."
        )
    return answer


def _numbers(method: IntervalMethod, member: str, side: object) -> Array:
    try:
        numbers = np.asarray(side)
    except ValueError:  # a ragged list
        numbers = np.asarray(None)
    if numbers.dtype.kind not in "fiu":
        raise _malformed(method, member, f"returned {side!r:.60} as a limit")
    return numbers.astype(float, copy=False)


def _malformed(method: IntervalMethod, member: str, fault: str) -> PluginError:
    return PluginError(
        f"The interval method {method} {fault}, in {member}. The right form is `return lower, "
        "upper`: two arrays with a number for each sample, and NaN where there is none."
    )


def name_each_row(rows: list[dict[str, object]], names: list[str]) -> str:
    """What a note calls a table's limits. If the rows differ, each gains a column "method"."""
    distinct = list(dict.fromkeys(filter(None, names)))
    if len(distinct) > 1:
        for row, name in zip(rows, names, strict=True):
            row["method"] = name
    return listed(distinct)


def about_limits(level: float, name: str, sides: Sequence[str]) -> str:
    """The sentence with which a table's notes begin."""
    kind = "intervals" if len(sides) == 2 else f"one-sided {sides[0]} bounds"
    return " ".join(filter(None, [percent(level), name, kind])) + "."
