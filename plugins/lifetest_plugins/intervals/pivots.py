"""Limits that do not rest on large samples."""

import attrs

import lifetest as lt


@attrs.frozen
class Exact(lt.IntervalMethod):
    """The limits from a pivot, for a location-scale family whose units left only at failures.

    See Lawless (2003). For other quantities they are generalised pivotal limits (Weerahandi, 1993).
    """

    name = "exact"
    holds_in_each_tail = True
    is_invariant = True

    def tail_limits(self, request: lt.IntervalMethod.Request) -> lt.Array:
        return request.pivotal()

    def implied_members(self, request: lt.IntervalMethod.Request, count: int) -> lt.Array:
        return request.pivotal_members(count)


@attrs.frozen
class ChiSquare(lt.IntervalMethod):
    """The standards' χ² limits of a constant failure rate.

    They have 2r or 2r + 2 degrees of freedom for r failures (Lawless, 2003).
    """

    name = "chi_square"
    needs_estimate = False
    is_invariant = True

    @property
    def wording(self) -> str:
        return "χ²"

    def tail_limits(self, request: lt.IntervalMethod.Request) -> lt.Array:
        return request.chi_square()


@attrs.frozen
class ZeroFailure(lt.IntervalMethod):
    """The classical bound from a test with no failures and one free parameter.

    For a Weibull whose shape is held, engineers call it Weibayes (Nelson, 1985).
    """

    name = "zero_failure"
    aliases = ("weibayes",)
    needs_estimate = False
    is_invariant = True

    @property
    def wording(self) -> str:
        return "classical zero-failure (Weibayes)"

    def tail_limits(self, request: lt.IntervalMethod.Request) -> lt.Array:
        return request.zero_failure()

    def caveats(self, request: lt.IntervalMethod.Request) -> lt.IntervalMethod.Caveats:
        reason = "A unit has failed, or more than one parameter is free."
        yield self.inapplicable(reason, ~request.unfailed)
