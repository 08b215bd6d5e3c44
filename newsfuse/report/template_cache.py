"""Compiled templates kept between runs, since compiling them takes longer than filling them in."""

import sys
import zlib

import jinja2
from jinja2.bccache import Bucket

from newsfuse.running.cache_files import keep, kept


class TemplateCache(jinja2.BytecodeCache):
    def load_bytecode(self, bucket: Bucket) -> None:
        if content := next(kept("template", _version(bucket)), None):
            bucket.bytecode_from_string(content)

    def dump_bytecode(self, bucket: Bucket) -> None:
        keep(bucket.bytecode_to_string(), "template", _version(bucket))


def _version(bucket: Bucket) -> str:
    """Jinja itself checks only the source."""
    each = bucket.environment
    settings = each.autoescape, each.trim_blocks, each.lstrip_blocks, sorted(each.filters), sorted(each.tests)
    compilers = sys.implementation.cache_tag, jinja2.__version__
    return f"{bucket.key}{zlib.crc32(repr((settings, compilers)).encode()):08x}"
