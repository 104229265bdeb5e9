"""Tries the laws on generated cases with Hypothesis, which shrinks each failure."""

import contextlib
import math
import signal
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import attrs
import numpy as np

from lifetest.core.tables.table import Table
from lifetest.errors import LifetestError
from lifetest.testing.laws.book import LAWS, Law, applies
from lifetest.testing.laws.generate import at_random, case_for

_ROUND = 3  # cases for one law before the next has its turn
_LONGEST = 60.0  # seconds for one case; a few combinations would take hours


@attrs.define
class Findings:
    """How many cases each law was tried on and applied to, and each shrunk failure."""

    tried: Counter[str] = attrs.Factory(Counter)
    applied: Counter[str] = attrs.Factory(Counter)
    failures: list[tuple[str, str]] = attrs.Factory(list)
    unfinished: list[tuple[str, str]] = attrs.Factory(list)
    seen: set[tuple[str, str]] = attrs.Factory(set)

    def table(self) -> Table:
        failed = Counter(name for name, _ in self.failures)
        rows = [
            {
                "law": name.replace("_", " "),
                "tried": count,
                "applied": self.applied[name],
                "failed": failed[name],
            }
            for name, count in self.tried.items()
        ]
        title = f"{self.applied.total()} cases were judged; {len(self.failures)} broke a law"
        notes = [f"{name}: {words}" for name, words in self.failures]
        notes += [f"Too slow to judge by {name}: {case}" for name, case in self.unfinished]
        return Table(rows, title, notes)


def try_law(
    law: Law, seed: int, count: int, found: Findings, patience: float = 30, longest: float = 0
) -> None:
    """On `count` cases. A failure is shrunk for up to `patience` seconds.

    If `longest` is given, a case that takes more seconds than that is left unjudged, and listed.
    """
    try:
        import hypothesis
        from hypothesis import strategies
    except ImportError:
        raise LifetestError("Generating cases needs Hypothesis: pip install hypothesis.") from None
    name, broken, deadline = law.__name__, list[str](), math.inf

    @hypothesis.seed(seed)
    @hypothesis.settings(
        max_examples=count + 1,
        database=None,
        deadline=None,
        derandomize=False,
        report_multiple_bugs=False,
        suppress_health_check=list(hypothesis.HealthCheck),
        phases=[hypothesis.Phase.generate, hypothesis.Phase.shrink],
    )
    @hypothesis.given(strategies.data())
    def trial(data: Any) -> None:
        nonlocal deadline
        if time.monotonic() > deadline:
            raise _OutOfPatience
        # Hypothesis favours first options, so each pick is random unless shrinking sets it to 0.
        turns = np.random.default_rng([seed, data.draw(strategies.integers(0, 2**32))])

        def pick(options: Sequence[Any]) -> Any:
            option = at_random(turns, options)
            return option if data.draw(strategies.sampled_from(range(40))) else options[0]

        case = case_for(law, pick)
        try:
            with _time_limit(longest):
                is_judged = applies(law, case)
        except _OutOfPatience:
            found.unfinished.append((name, repr(case)))
            is_judged = False
        except Exception as error:
            broken.append(f"{case!r} {type(error).__name__}: {error}")
            deadline = min(deadline, time.monotonic() + patience)
            raise
        if not broken and (name, repr(case)) not in found.seen:
            found.seen.add((name, repr(case)))
            found.tried[name] += 1
            found.applied[name] += is_judged

    try:
        trial()
    except (Exception, _OutOfPatience):
        if not broken:
            raise
        found.tried[name] += 1
        found.failures.append((name, min(reversed(broken), key=len)))


class _OutOfPatience(BaseException):
    """Hypothesis would take an ordinary exception for one more failure."""


@contextlib.contextmanager
def _time_limit(seconds: float) -> Iterator[None]:
    """There is none where signals cannot be had: on Windows, or outside the main thread."""
    is_main = threading.current_thread() is threading.main_thread()
    if not (seconds and is_main and hasattr(signal, "setitimer")):
        yield
        return

    def give_up(*_: Any) -> None:
        raise _OutOfPatience

    before = signal.signal(signal.SIGALRM, give_up)
    signal.setitimer(signal.ITIMER_REAL, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)


def search(
    seconds: float,
    seed: int,
    laws: Sequence[Law] = LAWS,
    progress: Callable[[float], None] | None = None,
) -> Findings:
    """Until the time is up, sharing it evenly among the laws."""
    found, start, rng = Findings(), time.monotonic(), np.random.default_rng(seed)
    spent = dict.fromkeys(laws, 0.0)
    while (share := ((now := time.monotonic()) - start) / seconds) < 1 or not found.tried:
        if progress:
            progress(share)
        law = min(spent, key=lambda law: spent[law])
        try_law(law, int(rng.integers(2**32)), _ROUND, found, longest=_LONGEST)
        spent[law] += time.monotonic() - now
    return found
