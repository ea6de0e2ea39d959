"""The errors that the package raises on purpose."""


class InputError(ValueError):
    """An argument or a file that cannot be used. The message is one line that names the cause."""


class RunError(RuntimeError):
    """A valid run that could not go on, such as on a full disk. What was saved stays intact."""
