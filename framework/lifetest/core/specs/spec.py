"""Spec strings such as "linex(c=0.5)": a name with literal arguments. Nothing is evaluated."""

import ast
import math
from functools import lru_cache
from typing import Any

import attrs
import numpy as np

from lifetest.errors import SpecError

MAX_LENGTH = 1_000_000
MAX_NESTING = 16

_CONSTANTS = {"inf": math.inf, "true": True, "false": False}


@attrs.frozen
class Spec:
    name: str
    args: tuple[Any, ...] = ()
    kwargs: dict[str, Any] = attrs.Factory(dict)


def parse(text: str) -> Spec:
    """Split a spec into its name and arguments. A nested spec stays text for its owner to parse."""
    text = text.strip()
    if len(text) > MAX_LENGTH:
        raise SpecError(
            f"A spec may have at most {MAX_LENGTH:,} characters; this has {len(text):,}."
        )
    name, bracket, rest = text.partition("(")
    if not bracket:
        return Spec(text)
    depth = 0
    for character in text:
        depth += (character in "([{") - (character in ")]}")
        if depth > MAX_NESTING:
            raise SpecError(f"A spec may nest at most {MAX_NESTING} deep: {_short(text)}")
    try:
        call = ast.parse(f"_({rest}", mode="eval").body
        if not isinstance(call, ast.Call) or not isinstance(call.func, ast.Name):
            raise ValueError("nothing may follow the closing bracket")
        return _spec(name.strip(), call)
    except (SyntaxError, ValueError, RecursionError, MemoryError, OverflowError) as error:
        cause = error.msg if isinstance(error, SyntaxError) else str(error) or "too complex"
        raise SpecError(
            f"Cannot read the spec {_short(text)}: {cause}. Write it as name(argument=value, ...), "
            "with numbers, lists, quoted text or other specs as values."
        ) from None


def render(value: Any) -> str:
    """A value as it is written in a spec."""
    if hasattr(value, "spec"):
        return str(value.spec)
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(render, value))}]"
    return repr(value).removesuffix(".0")


def _short(text: str) -> str:
    return repr(text if len(text) <= 80 else text[:77] + "...")


def _spec(name: str, call: ast.Call) -> Spec:
    kwargs = {}
    for keyword in call.keywords:
        label, value = keyword.arg, keyword.value
        match value:
            case ast.Dict([ast.Constant(str(text))], [item]) if label is None:
                label, value = text, item  # **{'a label that is no name': value}
        if label is None or label in kwargs:
            raise ValueError("each argument must be named once")
        kwargs[label] = _literal(value)
    return Spec(name, tuple(map(_literal, call.args)), kwargs)


def _literal(node: ast.expr) -> Any:
    match node:
        case ast.Constant(value=int() | float() | str() | None):
            return node.value
        case ast.Name(id=word):
            return _CONSTANTS.get(word, word)
        case ast.UnaryOp(op=ast.USub() | ast.UAdd(), operand=ast.Constant() | ast.Name()):
            number = _literal(node.operand)
            if isinstance(number, int | float):
                return -number if isinstance(node.op, ast.USub) else number
        case ast.List(elts=items) | ast.Tuple(elts=items):
            return [_item(item) for item in items]
        case ast.Call(func=ast.Name(id=name)):
            _spec(name, node)
            return ast.unparse(node)
    raise ValueError(f"{_short(ast.unparse(node))} is not a literal")


def _item(node: ast.expr) -> Any:
    match node:
        case ast.BinOp(ast.Constant(int(value)), ast.Mult(), ast.Constant(int(count))):
            return f"{value}*{count}"  # the removal shorthand, unquoted
    return _literal(node)


@lru_cache(maxsize=256)
def _pieces(text: str) -> tuple[str, ...]:
    found, depth = [""], 0
    for character in text:
        depth += (character in "([{") - (character in ")]}")
        found += [""] if character == "," and not depth else [found.pop() + character]
    return tuple(piece.strip() for piece in found)


def split_at_commas(text: str) -> list[str]:
    """At those that lie outside brackets."""
    return list(_pieces(text))
