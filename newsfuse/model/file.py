"""model.json: plain JSON with a format number, and no pickle."""

import zlib

import msgspec
import numpy as np

from newsfuse.errors import InputError
from newsfuse.learning.terms import AUTOMATIC
from newsfuse.model.contents import Model, Rule
from newsfuse.model.formats import format_1, format_2
from newsfuse.model.formats.arrays import decode_array, encode_array
from newsfuse.model.migration import converted, from_format_1, relearned

FORMAT = 2
_DAMAGE = (msgspec.MsgspecError, ValueError, TypeError, LookupError, OSError, zlib.error, RecursionError)


class _Header(msgspec.Struct):
    format: int


def encode_model(model: Model) -> bytes:
    file = format_2.File(FORMAT, converted(model, format_2.Model))
    return msgspec.json.encode(file, enc_hook=encode_array)  # a final newline would mean a copy of it all


def decode_model(content: bytes, source: str) -> Model:
    try:
        version = msgspec.json.decode(content, type=_Header).format
        model = _decoded(content, version) if version <= FORMAT else None
    except _DAMAGE as error:
        raise InputError(
            f"{source} is damaged ({error}). Restore it from a backup, or run `newsfuse fit` again."
        ) from None
    if model is None:
        raise InputError(
            f"{source} has format {version}, from a newer newsfuse; this one reads up to format {FORMAT}. "
            "Upgrade newsfuse, or run `newsfuse fit` again."
        )
    return relearned(model) if version == 1 and not model.options.plain else model


def _decoded(content: bytes, version: int) -> Model:
    if version == 1:
        model = from_format_1(msgspec.json.decode(content, type=format_1.File, dec_hook=decode_array).model)
    else:
        model = converted(
            msgspec.json.decode(content, type=format_2.File, dec_hook=decode_array).model, Model
        )
    if version < 1 or not model.rules:
        raise ValueError("it holds no rules")
    steps = model.options.horizon if model.options.plain or version == 1 else 1
    for rule in model.rules:
        if len(rule.steps) != steps or not _is_whole(rule):
            raise ValueError(
                f"the parts of the rule for {', '.join(rule.products) or 'the sales'} do not fit"
            )
        if version > 1 and not model.options.plain and rule.steps[0].terms != AUTOMATIC:
            raise ValueError("a rule has unknown terms")
    model.costs.of(model.series)
    return model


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
