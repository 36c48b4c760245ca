"""How a benchmark fails."""


class BenchmarkError(Exception):
    """The figures cannot be trusted: an answer is wrong, or a program or the data is amiss."""


class StatusError(BenchmarkError):
    """A server answered with an error. A suite that expects one can tell which by `body`."""

    def __init__(self, request: str, status: int, body: str) -> None:
        """Keep the reply's body."""
        super().__init__(f"{request} got status {status}: {body}")
        self.body = body
