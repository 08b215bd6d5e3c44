"""The errors that newsfuse raises on purpose, each with the exit code it gives on the command line."""


class NewsfuseError(Exception):
    """The message says what is wrong, where, and what to do."""

    exit_code = 1


class SolverError(NewsfuseError):
    """No solver reached the optimum."""


class InputError(NewsfuseError, ValueError):
    """Bad input or usage. Nothing was written."""

    exit_code = 2


class BusyError(NewsfuseError):
    """Another run holds the model folder."""

    exit_code = 4
