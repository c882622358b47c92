"""Notes on the exceptions of users' functions."""


def add_note(error: BaseException, note: str) -> None:
    """Do what the exception's own `add_note` does, which fails for a frozen dataclass."""
    BaseException.__setattr__(error, "__notes__", [*getattr(error, "__notes__", ()), note])
