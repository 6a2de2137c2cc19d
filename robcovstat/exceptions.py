"""The package's own kinds of warning."""


class ConvergenceWarning(UserWarning):
    """An iteration stopped before it reached its tolerance."""
