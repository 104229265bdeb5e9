"""The words that name a column's role or a unit's fate."""

import re


def _words(text: str) -> frozenset[str]:
    return frozenset(word.strip() for word in text.split(","))


UNITS = _words("""h, hr, hrs, hour, hours, s, sec, seconds, min, mins, minutes, day, days, weeks,
    months, years, cycles, km, miles, mileage, revolutions, gpa, mpa""")
_TIME = _words("""time, times, lifetime, lifetimes, duration, durations, life, age, ttf, futime,
    zeit, temps, tiempo, tempo, lebensdauer, durée""")
_ROLES = {
    "time": _TIME | UNITS - {"s", "h", "min"} | _words("t, x, xi, x i, ti, t i"),
    "failed": _words("""failed, failures, fails, deaths, events, n failed, n event, n events,
        number failed, number of failures, no failed, units failed, num failed"""),
    "removed": _words("""removed, removals, removal, r, ri, r i, withdrawn, withdrawals,
        suspensions, survivors, n removed, n censor, n censored, number removed, number censored,
        number suspended, number of removals, number of suspensions, units removed, no removed"""),
    "status": _words("""status, state, event, observed, event observed, delta, failure, fail, dead,
        died, death, f s, f or s, state f or s, fustat"""),
    "censor": _words("""censor, censored, cens, c, censoring, cnsr, is censored, right censored,
        suspended, suspension, survived, alive"""),
    "quantity": _words("""quantity, qty, count, counts, frequency, freq, n, number in state, pcs,
        pieces, sample size, anzahl, cantidad, quantité"""),
    "unsupported": _words("""left, right, lower, upper, xl, xr, tl, tr, entry, start, stop, from,
        to, time1, time2, lower bound, upper bound, last inspected, last inspection"""),
}
_UNSUPPORTED_PARTS = _words("entry, start, left, lower, upper, truncation, truncated, interval")
_LABELS = _words("""id, unit, serial, batch, lot, group, operator, sample, specimen, item, index, i,
    no, row, run, temperature, temp, machine, site, rig, station, sex, note, notes, comment""")

FAILED = _words("""1, true, yes, y, f, fail, failed, failure, dead, died, death, event, observed,
    exact, uncensored, broken""")
SURVIVED = _words("""0, false, no, n, s, c, +, susp, suspended, suspension, censored, rc, right,
    right censored, right-censored, alive, survived, running, removed, withdrawn, runout,
    run-out""")
NEUTRAL = _words("0, 1, true, false, yes, no, y, n, t")
"""Answers that mean nothing until the column's question is known."""
OTHER_CENSORING = _words("""-1, l, lc, left, left censored, left-censored, i, ic, interval,
    interval censored, interval-censored""")
TOTALS = _words("total, totals, sum, mean, average, median, grand total")


def plain(heading: str) -> str:
    """A heading in lower case, without punctuation or a bracketed unit."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", heading)
    bare = re.sub(r"[(\[].*?[)\]]", " ", spaced).strip() or spaced
    return " ".join(re.findall(r"[^\W_]+", bare.lower()))


def role_of(heading: str) -> tuple[str, bool] | None:
    """The role that a heading names, and whether it does so in full and not just in part."""
    name = plain(heading)
    for role, names in _ROLES.items():
        if name in names:
            return role, name not in UNITS
    counted = r"(number|num|no|n|#) (of )?(units|items|samples|specimens|parts|pieces|devices)"
    if re.fullmatch(counted, f"# {name}" if heading.startswith("#") else name):
        return "quantity", True
    words = set(name.split())
    if words & _UNSUPPORTED_PARTS:
        return "unsupported", False
    if words & (_TIME | UNITS - {"s", "h", "min"}):
        return "time", False
    for role, parts in (
        ("censor", {"censor", "censored", "censoring", "cens"}),
        ("status", {"status", "event"}),
        ("removed", {"removed", "removals", "withdrawn", "suspensions"}),
        ("failed", {"failed", "failures"}),
        ("quantity", {"quantity", "qty"}),
    ):
        if words & parts:
            return role, False
    return None


def is_label(heading: str) -> bool:
    """Whether a heading names something that cannot bear on censoring, such as a batch."""
    return bool(set(plain(heading).split()) & _LABELS)
