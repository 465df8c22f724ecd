"""The exceptions and warnings that mortlab raises."""


class DataError(ValueError):
    """Input that cannot be used. The message names the file, row or age, and the cause."""


class DownloadError(DataError):
    """A file of the publications' data is not in the cache and could not be fetched."""


class MortlabWarning(UserWarning):
    """Base class of mortlab's warnings."""


class DataWarning(MortlabWarning):
    """Part of the input was set aside or treated by a stated rule."""


class FitWarning(MortlabWarning):
    """A fit did not converge, ended on a bound or ran off. Its result says so too."""
