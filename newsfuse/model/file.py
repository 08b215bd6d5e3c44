"""model.json: plain JSON with a format number. Large arrays are zlib-compressed and then base64-encoded."""

import base64
import zlib
from dataclasses import dataclass
from typing import Any

import msgspec
import numpy as np

from newsfuse.errors import InputError
from newsfuse.learning.distribution import POINTS
from newsfuse.learning.training import RECIPES
from newsfuse.model.contents import Model, Rule

FORMAT = 1
_LONGEST_LIST = 5_000  # arrays up to this size stay readable
_DTYPES = {"f": "<f8", "i": "<i8", "b": "|b1"}


@dataclass(frozen=True)
class _Header:
    format: int


@dataclass(frozen=True)
class _File:
    format: int
    model: Model


def encode_model(model: Model) -> bytes:
    return msgspec.json.encode(_File(FORMAT, model), enc_hook=_encode_array) + b"\n"


def decode_model(content: bytes, source: str) -> Model:
    try:
        version = msgspec.json.decode(content, type=_Header).format
        if version <= FORMAT:
            model = msgspec.json.decode(content, type=_File, dec_hook=_decode_array).model
            _check(version, model)
            return model
    except (msgspec.MsgspecError, ValueError, TypeError, KeyError, zlib.error, RecursionError) as error:
        raise InputError(
            f"{source} is damaged ({error}). Restore it from a backup, or run `newsfuse fit` again."
        ) from None
    raise InputError(
        f"{source} has format {version}, from a newer newsfuse; this one reads up to format {FORMAT}. "
        "Upgrade newsfuse, or run `newsfuse fit` again."
    )


def _encode_array(array: Any) -> Any:
    if not isinstance(array, np.ndarray):
        return array.item()  # a numpy scalar
    dtype = _DTYPES[array.dtype.kind]
    described = {"dtype": dtype, "shape": array.shape}
    if array.size <= _LONGEST_LIST and np.isfinite(array).all():
        return {**described, "values": array.ravel().tolist()}
    packed = zlib.compress(array.astype(dtype).tobytes(), level=1)
    return {**described, "zlib": base64.b64encode(packed).decode()}


def _decode_array(_: type, entry: Any) -> np.ndarray:
    if entry["dtype"] not in _DTYPES.values():
        raise ValueError(f"unknown type {entry['dtype']!r}")
    if "values" in entry:
        return np.array(entry["values"], dtype=entry["dtype"]).reshape(entry["shape"])
    return np.frombuffer(zlib.decompress(base64.b64decode(entry["zlib"])), entry["dtype"]).reshape(
        entry["shape"]
    )


def _check(version: int, model: Model) -> None:
    if version < 1 or not model.rules:
        raise ValueError("it holds no rules")
    for rule in model.rules:
        if len(rule.steps) != model.options.horizon or not _is_whole(rule):
            raise ValueError(
                f"the parts of the rule for {', '.join(rule.products) or 'the sales'} do not fit"
            )
    model.costs.of(model.series)


def _is_whole(rule: Rule) -> bool:
    history = rule.history
    arrays = [history.open, history.sold_out, history.listed, *(c.values for c in history.columns.values())]
    checks = [array.shape == (len(history), len(history.series)) for array in [history.demand, *arrays]]
    checks += [rule.validation.choice.recipe in RECIPES, set(rule.products) == set(rule.decimals)]
    checks += [series.product in rule.products for series in history.series]
    for step in rule.steps:
        fitted, terms = step.coefficients, len(step.coefficients.terms)
        checks += [
            fitted.centre.shape == (terms,) and fitted.stores.shape == (len(fitted.fused), terms),
            len(fitted.fused) <= len(history.series) and step.ladder.shape == (POINTS,),
            all(np.isfinite(values).all() for values in (fitted.centre, fitted.stores, step.ladder)),
        ]
    return all(checks)
