"""Runs the readings that a doubt proposes, so that the user is offered only those that work."""

import shlex
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from lifetest.core.records.sample import Sample
from lifetest.errors import DataError, LifetestError, muted, warn
from lifetest.io.doubts import Doubt, Reading, listening
from lifetest.io.request import Columns, FileOptions, flag_of, listed, options_in, request_for

Attempt = Callable[[Mapping[str, Any]], Sample]

_DEPTH = 3  # one reading may raise another doubt, and that a third
_MOST_OFFERED, _MOST_BRANCHES = 8, 3
_RUNS, _FEWEST_RUNS, _WORK = 120, 4, 30_000_000  # the last in bytes × runs: a few seconds


class _Offer(NamedTuple):
    options: dict[str, Any]
    cases: list[str]
    sample: Sample

    def __str__(self) -> str:
        sample, case = self.sample, "; ".join(self.cases)
        facts = [f"{sample.n} units", f"{sample.failures} failed"]
        facts += ["within intervals"] * (sample.since is not None)
        facts += ["with late entry"] * (sample.entry is not None)
        facts += ["right-truncated"] * (sample.cutoff is not None)
        facts += [f"times {sample.time[0]:g} to {sample.time[-1]:g}"]
        return f"  {as_flags(self.options)}: {', '.join(facts)}" + (f" ({case})" if case else "")


def read_with_advice(reader: Attempt, options: Mapping[str, Any], place: str, size: int) -> Sample:
    """Read with the user's options. `place` starts each error, and `size` is in bytes."""
    trials = _Trials(reader, options, min(_RUNS, max(_FEWEST_RUNS, _WORK // max(size, 1))))
    try:
        with listening() as voiced:
            sample = reader(options)
    except DataError as error:
        joint = ", " if str(error).startswith("line ") else ": "
        advice = trials.advice(error, []) if isinstance(error, Doubt) else ""
        raise DataError(f"{place}{joint}{error}{advice}") from error.__cause__
    for doubt in voiced:
        warn(f"{doubt}{trials.advice(doubt, voiced)}")
    return sample


class _Trials:
    def __init__(self, reader: Attempt, given: Mapping[str, Any], runs: int) -> None:
        self.reader, self.given, self.allowed = reader, given, runs

    def advice(self, doubt: Doubt, known: list[Doubt]) -> str:
        self.runs, self.tried = self.allowed, list[dict[str, Any]]()
        self.known = {own.finding for own in known if own is not doubt}
        self.finding = doubt.finding
        with muted():
            each = [list(self._offers({}, [], reading, 1)) for reading in doubt.readings]
        # Every reading that works gets a line before any gets a second.
        room = max(1, min(_MOST_BRANCHES, _MOST_OFFERED // max(1, sum(map(bool, each)))))
        offers = [offer for own in each for offer in own[:room]][:_MOST_OFFERED]
        if not offers:
            return ""
        keywords = ", ".join(f"{name}={value!r}" for name, value in offers[0].options.items())
        flags = dict.fromkeys(as_flags(offer.options).split()[0] for offer in offers)
        opening = f" Use {' or '.join(flags)}."
        opening += " This reading works:" if len(offers) == 1 else " These readings work:"
        return "\n".join([opening, *map(str, offers), f"In Python, write {keywords}."])

    def _offers(
        self, earlier: dict[str, Any], cases: list[str], reading: Reading, depth: int
    ) -> Iterator[_Offer]:
        added = _merged(earlier, reading.options)
        options, cases = _merged(self.given, added), [*cases, *filter(None, [reading.case])]
        is_new = options != _merged(self.given, earlier) and added not in self.tried
        ignored = set(listed("ignore", added.get("ignore")))
        is_new &= not any(
            str(added[role]) in ignored for role in added.keys() & options_in(Columns)
        )
        if not is_new or depth > _DEPTH or self.runs <= 0:
            return
        self.runs -= 1
        self.tried.append(added)
        sample = None
        try:
            with listening() as doubts:
                sample = self.reader(options)
        except Doubt as further:
            doubts = [further]
        except LifetestError:
            return
        doubts = [own for own in doubts if own.finding not in self.known]
        if any(own.finding == self.finding for own in doubts):
            return
        # A column that might be a condition is a matter for the model, and not for the reading.
        doubts = [
            d
            for d in doubts
            if not (sample and d.readings and "conditions" in d.readings[0].options)
        ]
        following = doubts[0].readings if doubts else []
        offers = [o for own in following for o in self._offers(added, cases, own, depth + 1)]
        yield from offers or ([] if sample is None else [_Offer(added, cases, sample)])


def _merged(options: Mapping[str, Any], more: Mapping[str, Any]) -> dict[str, Any]:
    """An option that may be repeated gains values, and any other is replaced."""
    found, kinds = dict(options), options_in(FileOptions)
    for name, value in more.items():
        before = request_for(options).conditions if name == "conditions" else options.get(name)
        if kinds[name].is_repeatable and (before := listed(name, before)):
            value = list(dict.fromkeys([*before, *listed(name, value)]))
        found[name] = value
    return found


def as_flags(options: Mapping[str, Any]) -> str:
    """As a shell takes them."""
    words = []
    for name, value in options.items():
        flag = flag_of(name)
        values = () if value is True else listed(name, value)
        words += [f"{flag} {shlex.quote(text)}" for text in values] or [flag]
    return " ".join(words)
