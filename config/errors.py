"""The exceptions that carry a message meant for the user."""


class CodawatchError(Exception):
    """Something that codawatch could not do. The message names the cause."""


class SettingsError(CodawatchError):
    """Settings or arguments that are wrong in themselves, or for the data that they point to."""


def describe(error: BaseException) -> str:
    """One line for any exception, fit for a report."""
    text = " ".join(str(error).split())
    if isinstance(error, CodawatchError):
        return text
    return f"{type(error).__name__}: {text}"[:400] if text else type(error).__name__
