"""The one exception of this package."""


class ProtocolError(ValueError):
    """A message, topic or profile cannot be used. The text names the cause."""
