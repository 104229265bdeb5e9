"""Schemes that also withdraw units while the test runs."""

from typing import ClassVar

import attrs

import lifetest as lt
from lifetest_plugins.schemes.conventional import require_order


@attrs.frozen
class Progressive(lt.Scheme):
    """Withdraw removals[i] units at the i-th failure: progressive Type-II censoring.

    See Balakrishnan and Aggarwala (2000).
    """

    name = "progressive"
    phrase = "progressive censoring with removals {removals}"
    removals: tuple[int, ...] = lt.removals()

    @property
    def failures(self) -> int:
        return len(self.removals)

    @property
    def n(self) -> int:
        return self.failures + sum(self.removals)

    def withdraw(self, test: lt.Moment) -> lt.Array:
        return test.planned(self.removals)


@attrs.frozen
class ProgressiveHybrid1(Progressive):
    """As progressive, but stop at `time` at the latest (Kundu and Joarder, 2006)."""

    name = "progressive_hybrid1"
    phrase = "Type-I progressive hybrid censoring with removals {removals} and time {time}"
    time: float = lt.instant()

    def withdraw(self, test: lt.Moment) -> lt.Array:
        return test.stop_if(test.past(self.time), test.planned(self.removals))


@attrs.frozen
class ProgressiveHybrid2(Progressive):
    """As progressive, but keep the last units on test until `time` (Childs et al., 2008)."""

    name = "progressive_hybrid2"
    phrase = "Type-II progressive hybrid censoring with removals {removals} and time {time}"
    aliases: ClassVar[tuple[str, ...]] = ("PHCS",)
    time: float = lt.instant()

    def withdraw(self, test: lt.Moment) -> lt.Array:
        finished = (test.failures >= self.failures) & test.past(self.time)
        # The units of the last removal stay on test until then.
        return test.stop_if(finished, test.planned(self.removals[:-1]))


@attrs.frozen
class Adaptive(Progressive):
    """As progressive, but after `time` withdraw no one until the last failure (Ng et al., 2009)."""

    name = "adaptive"
    phrase = "adaptive progressive censoring with removals {removals} and time {time}"
    time: float = lt.instant()

    def withdraw(self, test: lt.Moment) -> lt.Array:
        planned = test.planned(self.removals) * ~test.past(self.time)
        return test.stop_if(test.failures >= self.failures, planned)


@attrs.frozen
class ImprovedAdaptive(Adaptive):
    """As adaptive, but stop at `deadline` at the latest (Yan, Li and Yu, 2021)."""

    name = "improved_adaptive"
    phrase = "improved adaptive censoring with removals {removals}, times {time} and {deadline}"
    deadline: float = lt.instant()

    def __attrs_post_init__(self) -> None:
        require_order(time=self.time, deadline=self.deadline)

    def withdraw(self, test: lt.Moment) -> lt.Array:
        return test.stop_if(test.past(self.deadline), super().withdraw(test))


@attrs.frozen
class GeneralizedProgressiveHybrid(Progressive):
    """As progressive_hybrid1, but wait for at least `minimum` failures (Cho et al., 2015)."""

    name = "generalized_progressive_hybrid"
    phrase = (
        "generalized progressive hybrid censoring with removals {removals}, time {time} and at "
        "least {minimum} failures"
    )
    aliases: ClassVar[tuple[str, ...]] = ("GPHCS",)
    time: float = lt.instant()
    minimum: int = lt.count()

    def __attrs_post_init__(self) -> None:
        require_order(**{"minimum": self.minimum, "the number of removals": self.failures})

    def withdraw(self, test: lt.Moment) -> lt.Array:
        overdue = (test.failures >= self.minimum) & test.past(self.time)
        return test.stop_if(overdue, test.planned(self.removals))


@attrs.frozen
class FirstFailure(Progressive):
    """Test groups; at the i-th failure withdraw its own group and removals[i] more groups.

    `n` and the record count units, not groups.

    See Wu and Kuş (2009).
    """

    name = "first_failure"
    phrase = "first-failure censoring of groups of {group_size}, with removals {removals}"
    group_size: int = lt.count()

    @property
    def n(self) -> int:
        return self.group_size * super().n

    def withdraw(self, test: lt.Moment) -> lt.Array:
        groups = test.planned(self.removals) + 1
        return self.group_size * groups - 1  # the unit that failed has gone already


@attrs.frozen
class ProgressiveType1(lt.Scheme):
    """Withdraw removals[j] units, or all that are left, at times[j]; stop at the last time.

    Everyone leaves at the last time, so its entry in `removals` is optional and has no effect.

    See Cohen (1963).
    """

    name = "progressive_type1"
    phrase = "progressive Type-I censoring of {n} units at times {times} with removals {removals}"
    example = "n=12, times=[0.4, 0.9], removals=[3]"
    n: int = lt.count()
    times: tuple[float, ...] = lt.instants()
    removals: tuple[int, ...] = lt.removals(allow_empty=True)

    def __attrs_post_init__(self) -> None:
        if len(self.times) - len(self.removals) not in (0, 1):
            raise lt.SpecError(
                f"There are {len(self.times)} times but {len(self.removals)} removals. Give a "
                "removal for each time; the last is optional."
            )
        require_order(**{"the sum of removals": sum(self.removals), "n": self.n})

    def withdraw(self, test: lt.Moment) -> lt.Array:
        return test.stop_if(test.past(self.times[-1]), test.scheduled(self.removals))
