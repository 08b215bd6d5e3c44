"""The settings of a newsfuse.toml."""

import tomllib
from pathlib import Path
from typing import Any

from newsfuse.errors import InputError


def read_config(path: Path) -> dict[str, Any]:
    """With dashes in its keys, but for those of `columns`."""
    try:
        content = path.read_bytes()
        text = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        return _dashed(tomllib.loads(text))
    except OSError as error:
        raise InputError(f"Cannot read the config {path}: {error.strerror}.") from None
    except UnicodeDecodeError:
        raise InputError(f"{path} is not in UTF-8. Save it again in that encoding.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Text needs quotes, and a Windows path single ones."
        ) from None


def _dashed(table: dict[str, Any]) -> dict[str, Any]:
    return {
        key.replace("_", "-"): _dashed(value) if isinstance(value, dict) and key != "columns" else value
        for key, value in table.items()
    }
