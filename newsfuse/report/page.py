"""report.html."""

import html
import json
from typing import Any


def render_page(report: dict[str, Any]) -> str:
    return f"<!doctype html><meta charset=utf-8><pre>{html.escape(json.dumps(report, indent=1))}</pre>"
