"""A demo must not write into a folder that is not its own."""

from pathlib import Path

from ..config.errors import SettingsError
from ..config.loading import DEFAULT_FILE


def require_own(folder: Path, first_line: str) -> None:
    settings = folder / DEFAULT_FILE
    is_demo = settings.is_file() and settings.read_bytes().startswith(first_line.encode())
    if folder.exists() and not is_demo and (not folder.is_dir() or any(folder.iterdir())):
        raise SettingsError(f"{folder} holds other files, or another demo. Give the demo a new or empty folder.")
