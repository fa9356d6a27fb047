"""The one error that a user's mistake with a source becomes."""


class SourceError(ValueError):
    """A source that cannot be read. The message names the cause and the place, and is fit to show as it is."""
