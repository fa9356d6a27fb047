"""Failures that are told to the user in words."""


class ServiceError(Exception):
    """The service cannot go on. The command line prints the message and exits with 1, without a traceback."""


class WriteError(Exception):
    """Output could not be written just now, and should be tried again."""
