"""model.json: plain JSON with a format number, and no pickle.

Each rule has a line of its own, so that a model of any size is written and read one rule at a time.
"""

import zlib
from collections.abc import Iterator
from dataclasses import replace
from typing import IO

import msgspec
import numpy as np

from newsfuse.errors import InputError
from newsfuse.model.contents import Model, Rule
from newsfuse.model.formats import format_1, format_2
from newsfuse.model.formats.arrays import decode_array, encode_array
from newsfuse.model.migration import converted, from_format_1
from newsfuse.rules.terms import AUTOMATIC
from newsfuse.running.stash import Stash

FORMAT = 2
_DAMAGE = (msgspec.MsgspecError, ValueError, TypeError, LookupError, OSError, zlib.error, RecursionError)
_OPENING, _CLOSING = b'"rules":[', b"]}}"


class _Header(msgspec.Struct):
    format: int


def model_pieces(model: Model) -> Iterator[bytes]:
    encode = msgspec.json.Encoder(enc_hook=encode_array).encode
    yield encode(format_2.File(FORMAT, converted(replace(model, rules=()), format_2.Model))).removesuffix(
        _CLOSING
    )
    for position, rule in enumerate(model.rules):
        yield (b",\n" if position else b"\n") + encode(converted(rule, format_2.Rule))
    yield b"\n" + _CLOSING + b"\n"


def read_model(file: IO[bytes], source: str) -> tuple[Model, int]:
    """Also its format."""
    try:
        head = file.readline()
        # Otherwise it is of format 1, or another program has laid it out anew.
        head += _CLOSING if (is_by_line := head.rstrip().endswith(_OPENING)) else file.read()
        version = msgspec.json.decode(head, type=_Header).format
        model = _decoded(head, file if is_by_line else None, version) if version <= FORMAT else None
    except _DAMAGE as error:
        raise InputError(
            f"{source} is damaged ({error}). Restore it from a backup, or run `newsfuse fit` again."
        ) from None
    if model is None:
        raise InputError(
            f"{source} has format {version}, from a newer newsfuse; this one reads up to format {FORMAT}. "
            "Upgrade newsfuse, or run `newsfuse fit` again."
        )
    return model, version


def _decoded(head: bytes, lines: IO[bytes] | None, version: int) -> Model:
    if version == 1:
        model = from_format_1(msgspec.json.decode(head, type=format_1.File, dec_hook=decode_array).model)
    else:
        model = converted(msgspec.json.decode(head, type=format_2.File, dec_hook=decode_array).model, Model)
    rules = Stash(_checked(rule, model, version) for rule in (_rules(lines) if lines else model.rules))
    if version < 1 or not rules:
        raise ValueError("it holds no rules")
    return replace(model, rules=rules.frozen())


def _rules(lines: IO[bytes]) -> Iterator[Rule]:
    decode = msgspec.json.Decoder(format_2.Rule, dec_hook=decode_array).decode
    for line in lines:
        if (text := line.rstrip(b",\r\n")) == _CLOSING:
            return
        yield converted(decode(text), Rule)
    raise ValueError("its end is missing")


def _checked(rule: Rule, model: Model, version: int) -> Rule:
    steps = model.options.horizon if model.options.plain or version == 1 else 1
    if len(rule.steps) != steps or not _is_whole(rule):
        raise ValueError(f"the parts of the rule for {', '.join(rule.products) or 'the sales'} do not fit")
    if version > 1 and not model.options.plain and rule.steps[0].terms != AUTOMATIC:
        raise ValueError("a rule has unknown terms")
    model.costs.of(rule.history.series)
    return rule


def _is_whole(rule: Rule) -> bool:
    history = rule.history
    arrays = [history.open, history.sold_out, history.listed, *(c.values for c in history.columns.values())]
    checks = [
        array.shape == (history.demand.shape[0], len(history.series)) for array in [history.demand, *arrays]
    ]
    checks += [set(rule.products) == set(rule.decimals) == {series.product for series in history.series}]
    for packed in (history.demand, *arrays):
        packed.open()
    for fitted in rule.steps:
        terms = len(fitted.terms)
        checks += [
            fitted.centre.shape == (terms,) and fitted.stores.shape == (len(fitted.fused), terms),
            len(fitted.fused) <= len(history.series),
            all(np.isfinite(values).all() for values in (fitted.centre, fitted.stores)),
        ]
    return all(checks)
