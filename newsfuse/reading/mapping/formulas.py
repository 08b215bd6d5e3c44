"""Sums, differences, products and quotients of columns, such as `(Ordered - Received) * Factor`.

The text is parsed into a tree of those four operations. It is never run as code.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from newsfuse.errors import InputError
from newsfuse.reading.sheets.cells import Column, Floats, Sheet, clean, quoted
from newsfuse.reading.sheets.typed import typed_column
from newsfuse.reading.vocabulary import spelled_alike

_LONGEST = 100  # names, numbers and signs
_SIGNS = "+-*/()"
_NUMBER = re.compile(r"\d+(\.\d+)?(?![^\s+\-*/)])")
_SPACED_SIGN = re.compile(r"\s[-+/]\s|\*")


class _Operation(NamedTuple):
    sign: str
    left: "_Node"
    right: "_Node"


_Node = _Operation | Column | float
_Token = Column | float | str


@dataclass(frozen=True)
class Formula:
    text: str
    tree: _Node
    operands: tuple[str, ...]  # the names of its columns

    def column(self, sheet: Sheet, numbers: Callable[[Column], Floats]) -> Column:
        """In a sum a blank counts as 0, unless all are blank. A product with a blank is blank."""
        if isinstance(self.tree, Column):
            return self.tree
        values = np.broadcast_to(_value(self.tree, numbers), len(sheet))
        return typed_column(self.text, pd.Series(values.round(9)))


def parse(text: str, sheet: Sheet, flag: str) -> Formula:
    """`flag` is how the text was given. A column's own name may hold signs, so the longest name wins."""
    text = clean(text)
    if name := column_named(text, sheet):
        return Formula(name, sheet.columns[name], (name,))
    tokens = _tokens(text, sheet, flag)
    rest = tokens[::-1]
    try:
        tree = _sum(rest)
    except (IndexError, SyntaxError):
        rest = [""]
    if rest:
        raise InputError(f"{flag}: cannot read {quoted(text)}. Write it as in (Ordered - Received) * 12.")
    return Formula(text, tree, tuple(token.name for token in tokens if isinstance(token, Column)))


def column_named(text: str, sheet: Sheet) -> str | None:
    """`Qty - Received` is not the column `Qty Received`, though they differ only in punctuation."""
    name = spelled_alike(text, sheet.columns)
    return name if name and all(text.count(sign) <= name.count(sign) for sign in _SIGNS) else None


def _tokens(text: str, sheet: Sheet, flag: str) -> list[_Token]:
    names, tokens = sorted(sheet.columns, key=len, reverse=True), list[_Token]()
    while text := text.lstrip():
        if len(tokens) == _LONGEST:
            raise InputError(f"{flag}: a formula may have {_LONGEST} names, numbers and signs. Shorten it.")
        if name := next((name for name in names if _starts_with(text, name)), None):
            token, length = sheet.columns[name], len(name)
            tokens.append(token)
        elif number := _NUMBER.match(text):
            length = number.end()
            tokens.append(float(number[0]))
        elif text[0] in _SIGNS:
            length = 1
            tokens.append(text[0])
        else:
            unknown = quoted(_SPACED_SIGN.split(text)[0].strip())
            raise InputError(f"{sheet.name} has no column {unknown}, which {flag} names. {sheet.contents}")
        text = text[length:]
    return tokens


def _starts_with(text: str, name: str) -> bool:
    return text[: len(name)].lower() == name.lower() and text[len(name) :].lstrip()[:1] in ("", *"+-*/)")


def _sum(rest: list[_Token]) -> _Node:
    node = _product(rest)
    while rest and rest[-1] in ("+", "-"):
        node = _Operation(str(rest.pop()), node, _product(rest))
    return node


def _product(rest: list[_Token]) -> _Node:
    node = _operand(rest)
    while rest and rest[-1] in ("*", "/"):
        node = _Operation(str(rest.pop()), node, _operand(rest))
    return node


def _operand(rest: list[_Token]) -> _Node:
    token = rest.pop()
    if not isinstance(token, str):
        return token
    if token == "-":
        return _Operation("*", -1.0, _operand(rest))
    node = _sum(rest)
    if token != "(" or rest.pop() != ")":
        raise SyntaxError
    return node


def _value(node: _Node, numbers: Callable[[Column], Floats]) -> Floats:
    if not isinstance(node, _Operation):
        return numbers(node) if isinstance(node, Column) else np.array([node])
    left, right = _value(node.left, numbers), _value(node.right, numbers)
    if node.sign in "*/":
        return left * right if node.sign == "*" else left / np.where(right == 0, np.nan, right)
    total = np.nan_to_num(left) + np.nan_to_num(right) * (1 if node.sign == "+" else -1)
    return np.where(np.isnan(left) & np.isnan(right), np.nan, total)
