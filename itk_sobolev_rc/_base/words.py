"""Wording that messages share."""


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def explain(error: BaseException) -> str:
    """One line."""
    text = f"{error.filename}: {error.strerror}" if isinstance(error, OSError) and error.filename else str(error)
    expected = isinstance(error, (ValueError, TypeError, OSError, ImportError, MemoryError)) and text
    return " ".join((text if expected else f"{type(error).__name__}: {text}").split())
