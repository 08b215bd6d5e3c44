"""Arrays in JSON: small ones as lists, and the others compressed and then base64-encoded."""

import base64
import zlib
from typing import Any

import numpy as np

_LONGEST_LIST = 64
_DTYPES = {"<f8", "<f4", "<i8", "|b1"}


def encode_array(array: Any) -> Any:
    if not isinstance(array, np.ndarray):
        return array.item()  # a numpy scalar
    described = {"dtype": array.dtype.str, "shape": array.shape}
    if array.size <= _LONGEST_LIST and np.isfinite(array).all():
        return {**described, "values": array.ravel().tolist()}
    window = min(max(array.nbytes.bit_length(), 9), 15)  # clearing a large one takes longer than the work
    packer = zlib.compressobj(1, wbits=window, memLevel=window - 7)
    return {**described, "zlib": packer.compress(array.tobytes()) + packer.flush()}


def decode_array(_: type, entry: Any) -> np.ndarray:
    if isinstance(entry, np.ndarray):
        return entry
    if entry["dtype"] not in _DTYPES:
        raise ValueError(f"unknown type {entry['dtype']!r}")
    if "values" in entry:
        return np.array(entry["values"], dtype=entry["dtype"]).reshape(entry["shape"])
    content = bytearray(zlib.decompress(base64.b64decode(entry["zlib"])))
    return np.frombuffer(content, entry["dtype"]).reshape(entry["shape"])
