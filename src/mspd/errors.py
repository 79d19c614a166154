"""The one exception that users are meant to see."""


class MspdError(ValueError):
    """Bad input or a failed check. The message is one line that names the cause."""
