"""The one way in which a benchmark fails."""


class BenchmarkError(Exception):
    """The figures cannot be trusted: an answer is wrong, or a program or the data is amiss."""
