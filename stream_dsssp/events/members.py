"""The members of a record that were rejected while the rest applied."""

from stream_dsssp.errors import UpdateError

MOST_EXPLAINED = 20


class Failures:
    def __init__(self) -> None:
        self.indexes: list[int] = []
        self.explained: list[tuple[int, str, str]] = []  # the first few, each with its reason and message

    @property
    def wants_reasons(self) -> bool:
        return len(self.explained) < MOST_EXPLAINED

    def add(self, index: int, error: UpdateError | None) -> None:
        self.indexes.append(index)
        if error is not None and self.wants_reasons:
            self.explained.append((index, error.reason, error.message))


class MembersError(UpdateError):
    """Its `reason` is that of the first member to fail."""

    def __init__(self, failures: Failures, count: int) -> None:
        index, reason, message = failures.explained[0]
        failed = len(failures.indexes)
        rest = ", and the rest applied" if failed < count else ""
        super().__init__(
            reason, f"{failed:,} of {count:,} members were rejected{rest}; member {index}: {message}"
        )
        self.failures = failures


def as_spans(indexes: list[int]) -> list[tuple[int, int]]:
    """Rising indexes as the first and last of each unbroken run."""
    spans: list[tuple[int, int]] = []
    for index in indexes:
        is_next = spans and spans[-1][1] == index - 1
        spans.append((spans.pop()[0] if is_next else index, index))
    return spans
