"""Limits from the likelihood: from its curvature, its profile or its integral."""

from collections.abc import Sequence

import attrs
import numpy as np

import lifetest as lt
from lifetest_plugins.intervals.pivots import ZeroFailure

_ESTIMATED_END = "An end of the support is estimated, so the usual limits would not hold."
_END_WITHIN = "An end of the support is estimated within the model."


@attrs.frozen
class Wald(lt.IntervalMethod):
    """The estimate ± z standard errors, cut at the ends of the range.

    The errors are by the delta method (Meeker and Escobar, 1998).
    """

    name = "wald"
    needs_many_failures = True

    def tail_limits(self, request: lt.IntervalMethod.Request) -> lt.Array:
        return request.delta(transformed=False)

    def caveats(self, request: lt.IntervalMethod.Request) -> lt.IntervalMethod.Caveats:
        if request.end_of_support and not request.author:
            yield self.inapplicable(
                f"{request.quantity} is {request.end_of_support}, so a Wald interval is not valid "
                "for it."
            )
        yield from _against_curvature(request)


@attrs.frozen
class Transformed(lt.IntervalMethod):
    """The Wald interval on the log scale, or the logit scale of a bounded quantity.

    For a reliability it is that of log H (Meeker and Escobar, 1998).
    """

    name = "transformed"
    needs_many_failures = True

    def tail_limits(self, request: lt.IntervalMethod.Request) -> lt.Array:
        return request.delta(transformed=True)

    def caveats(self, request: lt.IntervalMethod.Request) -> lt.IntervalMethod.Caveats:
        if request.author:
            yield _only_its_own(request.author)
        yield from _against_curvature(request)


@attrs.frozen
class Fisher(Transformed):
    """The transformed interval, under the name that engineers' software gives it.

    See Meeker and Escobar (1998).
    """

    name = "fisher"

    @property
    def wording(self) -> str:
        return "Fisher-matrix"


def _against_curvature(request: lt.IntervalMethod.Request) -> lt.IntervalMethod.Caveats:
    """Where a standard error is a poor guide, and then where there is none."""
    if request.is_regular or not request.has_likelihood:
        return
    poor = lt.IntervalMethod.poor
    inapplicable = lt.IntervalMethod.inapplicable
    quantity = request.quantity
    yield poor(_ESTIMATED_END, request.moved_by_ends, Integrated())
    yield poor("", request.within_model, Integrated())
    if request.end_of_support:
        role = f"{quantity} is {request.end_of_support}"
        yield inapplicable(f"{role}.", request.moved_by_ends, Integrated())
        reason = f"{role}, so its interval is from the profile likelihood."
        yield inapplicable(reason, True, Profile())
    reason = "An estimate is on a boundary, so the usual limits would not hold."
    yield poor(reason, request.on_boundary, Profile())
    if request.has_closed_end:
        reason = f"{quantity} may lie at an end of its range, where its estimate is not normal."
        yield poor(reason, ~request.on_boundary, Profile())
    is_pressed = request.on_boundary | request.within_model
    if is_pressed.any():
        reason = f"{quantity} has no standard error here."
        yield inapplicable(reason, is_pressed & request.lacks_error, Profile())


@attrs.frozen
class Profile(lt.IntervalMethod):
    """The values whose profile log-likelihood is within χ²/2 of its top.

    These are the likelihood-ratio limits (Meeker and Escobar, 1998).
    """

    name = "profile"
    needs_estimate = False
    is_invariant = True

    def tail_limits(self, request: lt.IntervalMethod.Request) -> lt.Array:
        return request.profile(corrected=False)

    def caveats(self, request: lt.IntervalMethod.Request) -> lt.IntervalMethod.Caveats:
        if request.is_regular or not request.has_likelihood:
            return
        yield self.poor(_ESTIMATED_END, request.within_model & request.moved_by_ends, Integrated())
        yield self.poor("", request.within_model, Integrated())


@attrs.frozen
class Corrected(lt.IntervalMethod):
    """The profile interval, corrected for small samples by the modified signed root r*.

    It follows Fraser, Reid and Wu (1999) where the failures drive the test, and Severini (1999)
    where the clock does.
    """

    name = "corrected"
    needs_estimate = False
    holds_in_each_tail = True
    is_invariant = True

    def tail_limits(self, request: lt.IntervalMethod.Request) -> lt.Array:
        return request.profile(corrected=True)

    def caveats(self, request: lt.IntervalMethod.Request) -> lt.IntervalMethod.Caveats:
        if request.author:
            yield _only_its_own(request.author)
        yield self.inapplicable("No unit has failed.", request.unfailed, ZeroFailure())
        if not request.is_regular:
            yield self.inapplicable(_ESTIMATED_END, request.moved_by_ends, Integrated())
            yield self.inapplicable(_END_WITHIN, request.within_model, Integrated())
        instead = Profile() if request.has_likelihood else Transformed()
        kind = "plain profile's" if request.has_likelihood else "transformed ones"
        clauses = request.why_uncorrected
        for clause in np.unique(clauses[clauses != ""]):
            reason = f"The correction does not apply, as {clause}. The limits are the {kind}."
            yield self.inapplicable(reason, clauses == clause, instead, always_warns=True)


@attrs.frozen
class Integrated(lt.IntervalMethod):
    """Quantiles of the likelihood, integrated over the other parameters.

    They hold where an end of the support is estimated: exactly for a location and a scale (Pitman,
    1939), and otherwise in large samples (Chernozhukov and Hong, 2004).
    """

    name = "integrated"
    aliases = ("integrated_likelihood",)
    is_invariant = True

    @property
    def wording(self) -> str:
        return "integrated-likelihood"

    def tail_limits(self, request: lt.IntervalMethod.Request) -> lt.Array:
        return request.integrated()

    def confidence_quantiles(
        self, request: lt.IntervalMethod.Request, shares: Sequence[float]
    ) -> lt.Array:
        return request.integrated(shares)


@attrs.frozen
class _Authors(lt.IntervalMethod):
    """The limits that an author's own method gives. They go by that method's name."""

    name = "authors"
    is_invariant = True
    author: str

    @property
    def wording(self) -> str:
        return self.author

    def tail_limits(self, request: lt.IntervalMethod.Request) -> lt.Array:
        return request.authors()


def _only_its_own(author: str) -> lt.IntervalMethod.Caveat:
    reason = f"The method {author} has only the limits that it gives itself."
    return lt.IntervalMethod.inapplicable(reason, instead=_Authors(author))
