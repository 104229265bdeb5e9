"""Spec strings such as "linex(c=0.5)": a name with literal arguments. Nothing is evaluated."""

import ast
import math
from functools import lru_cache
from typing import Any, TypeAlias

import attrs
import numpy as np

from lifetest.errors import SpecError

# A spec may come from a file, so its size is limited before Python's parser sees it.
MAX_LENGTH = 1_000_000
MAX_NESTING = 16

_CONSTANTS = {"inf": math.inf, "true": True, "false": False}
_CHANGE_OF_DEPTH = {"(": 1, "[": 1, "{": 1, ")": -1, "]": -1, "}": -1}

Value: TypeAlias = int | float | str | list["Value"] | None
"""What the text of a spec can give as an argument."""


@attrs.frozen
class Spec:
    """A name with arguments. A call from Python may add arguments of any type."""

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
    _require_shallow(text)
    try:
        # The name may have spaces or hyphens, so Python is shown a dummy in its place.
        call = ast.parse(f"_({rest}", mode="eval").body
        if not isinstance(call, ast.Call) or not isinstance(call.func, ast.Name):
            raise ValueError("nothing may follow the closing bracket")
        return _spec_from(name.strip(), call)
    except (SyntaxError, ValueError, RecursionError, MemoryError, OverflowError) as error:
        cause = error.msg if isinstance(error, SyntaxError) else str(error) or "too complex"
        raise SpecError(
            f"Cannot read the spec {_quoted(text)}: {cause}. Write it as "
            "name(argument=value, ...), with numbers, lists, quoted text or other specs as values."
        ) from None


def render(value: object) -> str:
    """Write a value as a spec would give it."""
    if hasattr(value, "spec"):
        return str(value.spec)
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(render, value))}]"
    return repr(value).removesuffix(".0")


def split_at_commas(text: str) -> list[str]:
    """Split a text at the commas that lie outside brackets, and strip the pieces."""
    return list(_pieces(text))


@lru_cache(maxsize=256)  # the key of a joint prior is split at every evaluation of a posterior
def _pieces(text: str) -> tuple[str, ...]:
    pieces = [""]
    depth = 0
    for character in text:
        depth += _CHANGE_OF_DEPTH.get(character, 0)
        if character == "," and depth == 0:
            pieces.append("")
        else:
            pieces[-1] += character
    return tuple(piece.strip() for piece in pieces)


def _require_shallow(text: str) -> None:
    depth = 0
    for character in text:
        depth += _CHANGE_OF_DEPTH.get(character, 0)
        if depth > MAX_NESTING:
            raise SpecError(f"A spec may nest at most {MAX_NESTING} deep: {_quoted(text)}")


def _quoted(text: str) -> str:
    """A text in quotes for a message, cut short if it is long."""
    return repr(text if len(text) <= 80 else text[:77] + "...")


def _spec_from(name: str, call: ast.Call) -> Spec:
    kwargs = {}
    for keyword in call.keywords:
        label, node = _label_and_node(keyword)
        if label is None or label in kwargs:
            raise ValueError("each argument must be named once")
        kwargs[label] = _literal(node)
    return Spec(name, tuple(map(_literal, call.args)), kwargs)


def _label_and_node(keyword: ast.keyword) -> tuple[str | None, ast.expr]:
    """Read label=value, or **{'a label that is no name': value}."""
    match keyword:
        case ast.keyword(arg=None, value=ast.Dict([ast.Constant(str(label))], [node])):
            return label, node
    return keyword.arg, keyword.value


def _literal(node: ast.expr) -> Value:
    match node:
        case ast.Constant(value=int() | float() | str() | None as constant):
            return constant
        case ast.Name(id=word):  # a bare word is text
            return _CONSTANTS.get(word, word)
        case ast.UnaryOp(op=ast.USub() | ast.UAdd(), operand=ast.Constant() | ast.Name()):
            number = _literal(node.operand)
            if isinstance(number, int | float):
                return -number if isinstance(node.op, ast.USub) else number
        case ast.List(elts=items) | ast.Tuple(elts=items):
            return [_list_item(item) for item in items]
        case ast.Call(func=ast.Name(id=name)):
            _spec_from(name, node)  # only to check it
            return ast.unparse(node)
    raise ValueError(f"{_quoted(ast.unparse(node))} is not a literal")


def _list_item(node: ast.expr) -> Value:
    match node:
        case ast.BinOp(ast.Constant(int(value)), ast.Mult(), ast.Constant(int(count))):
            return f"{value}*{count}"  # the removal shorthand, unquoted
    return _literal(node)
