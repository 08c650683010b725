"""The lines of a commented settings file."""

import json
import os
from datetime import date
from pathlib import Path
from typing import Any

from .console import printable

# A key, its value and a comment.
Row = tuple[str, Any, str]


def located(path: str, folder: Path) -> str:
    """As the file in `folder` should name it."""
    if path.startswith("s3://"):
        return path
    return path if (relative := os.path.relpath(path, folder)).startswith("../..") else relative


def setting(key: str, value: Any, comment: str = "") -> str:
    if isinstance(value, date):
        text = value.isoformat()
    else:
        text = f"{value:g}" if isinstance(value, float) else json.dumps(value, ensure_ascii=False)
    return f"{f'{key} = {text}':<27} # {comment}" if comment else f"{key} = {text}"


def preamble(report: list[str], page: str) -> list[str]:
    return [
        "# Written by `codawatch init`, which found:",
        *(f"#   {printable(' '.join(text.splitlines()))}" for text in report),
        f"# Paths are relative to this file. {page} lists every setting.",
        "",
        setting("store", "store", "where results go: a folder, or s3://bucket/prefix"),
    ]
