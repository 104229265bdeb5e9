"""Schemes that withdraw units only when the test stops."""

from itertools import pairwise

import attrs

import lifetest as lt


@attrs.frozen
class Complete(lt.Scheme):
    """Run until every unit has failed (Lawless, 2003)."""

    name = "complete"
    phrase = "a complete test of {n} units"
    n: int = lt.count()

    def withdraw(self, test: lt.Moment) -> int:
        return 0


@attrs.frozen
class Type1(lt.Scheme):
    """Stop at `time` (Lawless, 2003)."""

    name = "type1"
    phrase = "Type-I censoring of {n} units at time {time}"
    n: int = lt.count()
    time: float = lt.instant()

    def withdraw(self, test: lt.Moment) -> lt.Array:
        return test.stop_if(test.past(self.time))


@attrs.frozen
class Type2(lt.Scheme):
    """Stop at failure number `failures` (Epstein and Sobel, 1953)."""

    name = "type2"
    phrase = "Type-II censoring of {n} units at failure {failures}"
    n: int = lt.count()
    failures: int = lt.count()

    def __attrs_post_init__(self) -> None:
        require_order(failures=self.failures, n=self.n)

    def withdraw(self, test: lt.Moment) -> lt.Array:
        return test.stop_if(test.failures >= self.failures)


@attrs.frozen
class Hybrid1(Type2):
    """Stop at failure number `failures` or at `time`, whichever is earlier (Epstein, 1954)."""

    name = "hybrid1"
    phrase = "Type-I hybrid censoring of {n} units at failure {failures} or time {time}"
    time: float = lt.instant()

    def withdraw(self, test: lt.Moment) -> lt.Array:
        return test.stop_if((test.failures >= self.failures) | test.past(self.time))


@attrs.frozen
class Hybrid2(Type2):
    """Stop at failure number `failures` or at `time`, whichever is later (Childs et al., 2003)."""

    name = "hybrid2"
    phrase = "Type-II hybrid censoring of {n} units at failure {failures} or time {time}"
    time: float = lt.instant()

    def withdraw(self, test: lt.Moment) -> lt.Array:
        return test.stop_if((test.failures >= self.failures) & test.past(self.time))


@attrs.frozen
class UnifiedHybrid(lt.Scheme):
    """As hybrid2, but stop at `deadline` or as soon after it as `minimum` units have failed.

    See Balakrishnan, Rasouli and Sanjari Farsipour (2008).
    """

    name = "unified_hybrid"
    phrase = (
        "unified hybrid censoring of {n} units at failures {minimum} to {failures} and times "
        "{time} to {deadline}"
    )
    n: int = lt.count()
    minimum: int = lt.count()
    failures: int = lt.count()
    time: float = lt.instant()
    deadline: float = lt.instant()

    def __attrs_post_init__(self) -> None:
        require_order(minimum=self.minimum, failures=self.failures, n=self.n)
        require_order(time=self.time, deadline=self.deadline)

    def withdraw(self, test: lt.Moment) -> lt.Array:
        finished = (test.failures >= self.failures) & test.past(self.time)
        overdue = (test.failures >= self.minimum) & test.past(self.deadline)
        return test.stop_if(finished | overdue)


def require_order(**settings: float) -> None:
    """Refuse settings unless each is at most the next."""
    for (first, small), (second, large) in pairwise(settings.items()):
        if small > large:
            raise lt.SpecError(f"{first} ({small:g}) cannot exceed {second} ({large:g}).")
