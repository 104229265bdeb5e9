"""Options that several commands share."""

import functools
import inspect
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, TypeVar

from typer import Argument, Option

import lifetest as lt
from lifetest.analysis.comparing.compare import families_in
from lifetest.cli.output import known_format
from lifetest.core.families.traits import conditions_of
from lifetest.core.specs.spec import split_at_commas
from lifetest.errors import suggestion
from lifetest.inference.results.conditions import Conditional, Under
from lifetest.io.read import with_scheme
from lifetest.io.request import FileOptions, options_in

_Result = TypeVar("_Result", bound=Conditional[float])

Family = Annotated[str, Option("--distribution", "-d", help="The family, such as weibull or NH.")]
Member = Annotated[
    str, Option("--distribution", "-d", help="A distribution, such as 'weibull(shape=2, scale=9)'.")
]
At = Annotated[list[float] | None, Option(help="Also give S(t) and h(t) at this time. Repeatable.")]
Quantities = Annotated[
    list[str] | None,
    Option(
        "--estimate",
        "-e",
        help="Also give B10, MTTF, 'reliability(500)' or any of {quantity}. Repeatable.",
    ),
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
Method = Annotated[str, Option(help="One of {estimator}, {method}.")]
Level = Annotated[float, Option(help="The level of the intervals.")]
Seed = Annotated[int | None, Option(min=0, help="Makes the random numbers repeatable.")]
Json = Annotated[bool, Option("--json", help="Print JSON in place of a table.")]
Format = Annotated[
    str, Option("--format", callback=known_format, help="text, csv, markdown or latex.")
]
Title = Annotated[str | None, Option(help="For the plot and the report.")]
Plot = Annotated[Path | None, Option(help="Write the probability plot: .png, .svg or .pdf.")]
Author = Annotated[str | None, Option(help="Who the report is by.")]
Xlsx = Annotated[Path | None, Option("--xlsx", help="Also write the tables as a workbook.")]
Percentiles = Annotated[bool, Option("--percentiles", help="Add a table of percentiles.")]
Reliabilities = Annotated[
    bool, Option("--reliabilities", help="Add a table of reliabilities, at --at or at round ages.")
]
Report = Annotated[Path | None, Option(help="Also write a self-contained HTML report here.")]


def load_sample(
    data: Annotated[str, Argument(help="A file, a data set's name, or - for standard input.")],
    scheme: Annotated[
        str | None, Option(help="How the test was run, such as 'type2(n=20, failures=8)'.")
    ] = None,
    **options: Any,
) -> lt.Sample:
    if data != "-" and not os.path.lexists(data):
        try:
            known = lt.Dataset.named(data)
        except lt.SpecError:
            names = [dataset.name for dataset in lt.components("dataset")]
            hint = suggestion(data, names, "`lifetest plugins dataset` lists the latter.")
            raise lt.DataError(f"{data!r} is neither a file nor a data set. {hint}") from None
        return with_scheme(lt.dataset(known), None if scheme is None else lt.Scheme.of(scheme))
    return lt.read(data, scheme, **options)


def _reading() -> dict[str, inspect.Parameter]:
    """The arguments of `load_sample`, with each of the reader's options as Typer takes it."""
    parameters = dict(inspect.signature(load_sample).parameters)
    del parameters["options"]
    for name, option in options_in(FileOptions).items():
        spelling = option.flag or f"--{name.replace('_', '-')}"
        flag = Option(spelling, help=option.help, metavar=option.metavar)
        hint: object
        default = None
        if option.default is False:
            hint = Annotated[bool | None, flag]
            default = False
        elif option.is_repeatable:
            hint = Annotated[list[str] | None, flag]
        else:
            hint = Annotated[str | None, flag]
        parameters[name] = inspect.Parameter(
            name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=hint
        )
    return parameters


def reads_data(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the options of `load_sample` in place of its first argument."""
    reading = _reading()
    others = list(inspect.signature(command).parameters.values())[1:]

    @functools.wraps(command)
    def run(**options: Any) -> None:
        refuse_overwriting(options.get("report"), options["data"])
        for name in ("out", "xlsx"):
            if options.get(name) and os.path.realpath(options[name]) == os.path.realpath(
                options["data"]
            ):
                raise lt.SpecError(
                    f"--{name} would overwrite {options['data']}. Choose another name."
                )
        if options.get("plot"):
            from lifetest.plot.files import picture_format

            picture_format(options["plot"])
        named = options.get("distributions") or [options.get("distribution") or ""]
        needed = [c for spec in specs_in(named) for c in conditions_of(lt.Distribution.named(spec))]
        needed += [options["group"]] if options.get("group") else []
        options["conditions"] = list(dict.fromkeys([*(options["conditions"] or ()), *needed]))
        command(load_sample(**{name: options.pop(name) for name in reading}), **options)

    merged = [p.replace(kind=p.KEYWORD_ONLY) for p in (*others, *reading.values())]
    run.__signature__ = inspect.Signature(merged)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in merged}
    return run


def specs_in(lists: list[str]) -> list[str | type[lt.Distribution]]:
    """Split at the commas that lie outside brackets."""
    return families_in(spec for spec in split_at_commas(",".join(lists)) if spec)


def under(result: _Result, items: list[str] | None) -> _Result | Under[float]:
    """The result itself, or under the conditions of --under."""
    return result.under(**conditions(items)) if items else result


def conditions(items: list[str] | None) -> dict[str, float | str | list[str]]:
    return {
        name: text.split(",") if name in ("cause", "without") else number_or_text(text)
        for name, text in assignments("--under", items).items()
    }


def number_or_text(text: str) -> float | str:
    try:
        return float(text)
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
        # A name may be a quantity, with an = of its own within its brackets.
        match = re.fullmatch(r"((?:[^=(]|\([^()]*\))*)=(.*)", item, re.DOTALL)
        name, value = (part.strip() for part in match.groups()) if match else ("", "")
        is_named = all(re.fullmatch(r"\w[\w.]*(\(.*\))?", word) for word in split_at_commas(name))
        if not is_named or name in pairs:
            raise lt.SpecError(f"Write {option} as NAME=VALUE, once for each name, not {item!r}.")
        pairs[name] = value
    return pairs


def fixed_values(items: list[str] | None) -> dict[str, float]:
    pairs = assignments("--fixed", items)
    try:
        return {name: float(value) for name, value in pairs.items()}
    except ValueError:
        raise lt.SpecError(f"Each --fixed value must be a number, not {items}.") from None
