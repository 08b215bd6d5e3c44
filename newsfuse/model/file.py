"""model.json: plain JSON with a format number, and no pickle.

Each rule has a line of its own, so that a model of any size is written and read one rule at a time.
"""

import zlib
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import IO, Any

import msgspec

from newsfuse.errors import InputError
from newsfuse.model.checks import check_global_model, checked_rule
from newsfuse.model.contents import Model, Rule
from newsfuse.model.formats import format_1, format_2, format_3
from newsfuse.model.formats.arrays import decode_array, encode_array
from newsfuse.model.migration import converted, from_format_1, from_format_2, rule_from_format_2
from newsfuse.running.stash import Stash

FORMAT = 3
_DAMAGE = (msgspec.MsgspecError, ValueError, TypeError, LookupError, OSError, zlib.error, RecursionError)
_OPENING, _CLOSING = b'"rules":[', b"]}}"


class _Header(msgspec.Struct):
    format: int


def model_pieces(model: Model) -> Iterator[bytes]:
    encode = msgspec.json.Encoder(enc_hook=encode_array).encode
    yield encode(format_3.File(FORMAT, converted(replace(model, rules=()), format_3.Model))).removesuffix(
        _CLOSING
    )
    for position, rule in enumerate(model.rules):
        yield (b",\n" if position else b"\n") + encode(converted(rule, format_3.Rule))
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
    later: Iterable[Rule] = ()
    if version == 1:
        model = from_format_1(_decode(head, format_1.File).model)
    elif version == 2:
        model = from_format_2(_decode(head, format_2.File).model)
        later = (rule_from_format_2(each, model) for each in _rules(lines, format_2.Rule))
    else:
        model = converted(_decode(head, format_3.File).model, Model)
        later = (converted(each, Rule) for each in _rules(lines, format_3.Rule))
    check_global_model(model.global_model)
    rules = Stash(checked_rule(rule, model) for own in (model.rules, later) for rule in own)
    if version < 1 or not rules:
        raise ValueError("it holds no rules")
    return replace(model, rules=rules.frozen())


def _decode(text: bytes, schema: type) -> Any:
    return msgspec.json.decode(text, type=schema, dec_hook=decode_array)


def _rules(lines: IO[bytes] | None, schema: type) -> Iterator[Any]:
    for line in lines or [_CLOSING]:
        if (text := line.rstrip(b",\r\n")) == _CLOSING:
            return
        yield _decode(text, schema)
    raise ValueError("its end is missing")
