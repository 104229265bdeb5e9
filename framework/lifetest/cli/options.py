"""Options that several commands share."""

import functools
import inspect
import os
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import lifetest as lt
from lifetest.cli.output import known_format
from lifetest.contracts.composite import conditions_of
from lifetest.errors import suggestion
from lifetest.io.read import with_scheme

Family = Annotated[str, Option("--distribution", "-d", help="The family, such as weibull or NH.")]
Member = Annotated[
    str, Option("--distribution", "-d", help="A distribution, such as 'weibull(shape=2, scale=9)'.")
]
At = Annotated[list[float] | None, Option(help="Also give S(t) and h(t) at this time. Repeatable.")]
Quantities = Annotated[
    list[str] | None,
    Option("--estimate", "-e", help="Also give B10, MTTF, 'reliability(500)'... Repeatable."),
]
Fixed = Annotated[
    list[str] | None, Option("--fixed", metavar="NAME=VALUE", help="Hold a parameter. Repeatable.")
]
Conditions = Annotated[
    list[str] | None,
    Option(
        "--under", metavar="NAME=VALUE", help="A condition of use, or without=CAUSE. Repeatable."
    ),
]
Level = Annotated[float, Option(help="The level of the intervals.")]
Seed = Annotated[int | None, Option(min=0, help="Makes the random numbers repeatable.")]
Json = Annotated[bool, Option("--json", help="Print JSON in place of a table.")]
Format = Annotated[
    str, Option("--format", callback=known_format, help="text, csv, markdown or latex.")
]
Title = Annotated[str | None, Option(help="For the plot and the report.")]
Plot = Annotated[Path | None, Option(help="Write the probability plot: .png, .svg or .pdf.")]
Report = Annotated[Path | None, Option(help="Also write a self-contained HTML report here.")]


def _column(role: str) -> Any:
    return Option(metavar="COLUMN", help=f"The heading or number of the column of {role}.")


def load_sample(
    data: Annotated[str, Argument(help="A file, a data set's name, or - for standard input.")],
    scheme: Annotated[
        str | None, Option(help="How the test was run, such as 'type2(n=20, failures=8)'.")
    ] = None,
    time: Annotated[str | None, _column("times")] = None,
    failed: Annotated[str | None, _column("numbers failed")] = None,
    removed: Annotated[str | None, _column("numbers removed")] = None,
    status: Annotated[str | None, _column("each unit's status")] = None,
    quantity: Annotated[str | None, _column("numbers of units")] = None,
    lower: Annotated[str | None, _column("times last seen working")] = None,
    upper: Annotated[str | None, _column("times found failed")] = None,
    entry: Annotated[str | None, _column("ages at late entry")] = None,
    cutoff: Annotated[str | None, _column("ages of right truncation")] = None,
    cause: Annotated[str | None, _column("failure modes")] = None,
    at_risk: Annotated[str | None, _column("units still on test")] = None,
    suspensions: Annotated[str | None, _column("survivors' times")] = None,
    start: Annotated[str | None, _column("dates at which lives began")] = None,
    end: Annotated[str | None, _column("dates at which lives ended")] = None,
    condition: Annotated[
        list[str] | None,
        Option(metavar="COLUMN", help="A column to carry as a condition. Repeatable."),
    ] = None,
    ignore: Annotated[list[str] | None, Option(help="A column to pass over. Repeatable.")] = None,
    failure_code: Annotated[str | None, Option(help="The status that means a failure.")] = None,
    survivor_code: Annotated[
        list[str] | None, Option(help="A status that means no failure. Repeatable.")
    ] = None,
    inspections: Annotated[
        str | None, Option(help="If the times are of inspections: repeated, once or none.")
    ] = None,
    as_of: Annotated[
        str | None, Option(metavar="DATE", help="When the data were drawn, for running units.")
    ] = None,
    date_order: Annotated[str | None, Option(help="dmy, mdy or ymd.")] = None,
    as_list: Annotated[bool, Option("--list", help="Every number in the file is a time.")] = False,
    decimal: Annotated[str | None, Option(help="The decimal mark: . or ,")] = None,
    separator: Annotated[str | None, Option(help="A character, tab or space.")] = None,
    encoding: Annotated[str | None, Option(help="Such as utf-8 or cp1251.")] = None,
    sheet: Annotated[str | None, Option(help="The name or number of a workbook's sheet.")] = None,
    allow_negative: Annotated[
        bool, Option("--allow-negative", help="Accept values below 0, as for a normal.")
    ] = False,
) -> lt.Sample:
    if data != "-" and not os.path.lexists(data):
        try:
            known = lt.Dataset.named(data)
        except lt.SpecError:
            names = [dataset.name for dataset in lt.components("dataset")]
            hint = suggestion(data, names, "`lifetest plugins dataset` lists the latter.")
            raise lt.DataError(f"{data!r} is neither a file nor a data set. {hint}") from None
        return with_scheme(lt.dataset(known), None if scheme is None else lt.Scheme.of(scheme))
    return lt.read(
        data,
        scheme,
        time=time,
        failed=failed,
        removed=removed,
        status=status,
        quantity=quantity,
        lower=lower,
        upper=upper,
        entry=entry,
        cutoff=cutoff,
        cause=cause,
        at_risk=at_risk,
        suspensions=suspensions,
        start=start,
        end=end,
        conditions=condition or (),
        ignore=ignore or (),
        failure_code=failure_code,
        survivor_code=survivor_code,
        inspections=inspections,
        as_of=as_of,
        date_order=date_order,
        as_list=as_list,
        decimal=decimal,
        separator=separator,
        encoding=encoding,
        sheet=sheet,
        allow_negative=allow_negative,
    )


def reads_data(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the options of `load_sample` in place of its first argument."""
    reading = inspect.signature(load_sample).parameters
    own = list(inspect.signature(command).parameters.values())[1:]

    @functools.wraps(command)
    def run(**options: Any) -> None:
        refuse_overwriting(options.get("report"), options["data"])
        if options.get("plot"):
            from lifetest.plot.files import picture_format

            picture_format(options["plot"])
        named = options.get("distributions") or [options.get("distribution") or ""]
        needed = [c for spec in specs_in(named) for c in conditions_of(lt.Distribution.named(spec))]
        needed += [options["group"]] if options.get("group") else []
        options["condition"] = list(dict.fromkeys([*(options["condition"] or ()), *needed]))
        command(load_sample(**{name: options.pop(name) for name in reading}), **options)

    merged = [p.replace(kind=p.KEYWORD_ONLY) for p in (*own, *reading.values())]
    run.__signature__ = inspect.Signature(merged)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in merged}
    return run


def specs_in(lists: list[str]) -> list[str]:
    """Split at the commas that lie outside brackets."""
    found, depth = [""], 0
    for character in ",".join(lists):
        depth += (character in "([{") - (character in ")]}")
        found += [""] if character == "," and not depth else [found.pop() + character]
    return [spec.strip() for spec in found if spec.strip()]


def under(result: Any, items: list[str] | None) -> Any:
    """The result itself, or under the conditions of --under."""
    return result.under(**conditions(items)) if items else result


def conditions(items: list[str] | None) -> dict[str, Any]:
    return {
        name: text.split(",") if name in ("cause", "without") else number_or_text(text)
        for name, text in assignments("--under", items).items()
    }


def number_or_text(text: str | None) -> Any:
    try:
        return text if text is None else float(text)
    except ValueError:
        return text


def refuse_overwriting(report: Path | None, *others: str | Path) -> None:
    if report:
        from lifetest.report.page import require_html

        require_html(report)
    for other in others:
        if report and os.path.realpath(report) == os.path.realpath(other):
            raise lt.SpecError(f"--report would overwrite {other}. Choose another name.")


def assignments(option: str, items: list[str] | None) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for item in items or ():
        name, equals, value = (part.strip() for part in item.partition("="))
        is_named = all(word.strip().isidentifier() for word in name.split(","))
        if not equals or not is_named or name in pairs:
            raise lt.SpecError(f"Write {option} as NAME=VALUE, once for each name, not {item!r}.")
        pairs[name] = value
    return pairs


def fixed_values(items: list[str] | None) -> dict[str, float]:
    pairs = assignments("--fixed", items)
    try:
        return {name: float(value) for name, value in pairs.items()}
    except ValueError:
        raise lt.SpecError(f"Each --fixed value must be a number, not {items}.") from None
