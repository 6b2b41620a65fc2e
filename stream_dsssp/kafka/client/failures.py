"""What a Kafka error means: whether trying again can help, and how to tell an operator."""

from enum import Enum, auto

from aiokafka import errors

from stream_dsssp.kafka.client import internals

BROKER_TROUBLE = (errors.KafkaError, TimeoutError, OSError)


class StalledError(errors.KafkaError):  # type: ignore[misc]
    def __init__(self, seconds: float, complaint: str) -> None:
        super().__init__(seconds, complaint)

    def __str__(self) -> str:
        seconds, complaint = self.args
        cause = f"the last error was {complaint}" if complaint else "a partition may have no leader"
        return f"the cluster answers, but a request did not succeed within {seconds:.0f} s; {cause}"


class Prognosis(Enum):
    OUTAGE = auto()  # ends when the cluster is back
    INTERRUPTED = auto()  # ends with a recovery
    LASTING = auto()  # ends when somebody repairs the cluster
    HOPELESS = auto()  # needs other rights or options


FENCED = (errors.ProducerFenced, errors.InvalidProducerEpoch, internals.ProducerFencedError)
_INTERRUPTED = (
    *FENCED,
    errors.InvalidProducerIdMapping,  # the transactional id expired
    errors.UnknownProducerId,
    errors.OutOfOrderSequenceNumber,
    errors.InvalidTxnState,
    errors.ConcurrentTransactions,
    errors.TransactionCoordinatorFenced,
    internals.TransactionAbortableError,
    errors.CommitFailedError,
    # The recovery finds out what became of the topic.
    errors.OffsetOutOfRangeError,
    errors.UnknownTopicOrPartitionError,
)
_NO_TRANSACTIONS = "the broker is missing a feature; if it lacks transactions, use --delivery at-least-once"
_HOPELESS = {
    errors.TopicAuthorizationFailedError: "this client needs Read and Write on the topic",
    errors.GroupAuthorizationFailedError: "this client needs Read on the group",
    errors.TransactionalIdAuthorizationFailed: "this client needs Write on the transactional id",
    errors.ClusterAuthorizationFailedError: "this client needs IdempotentWrite on the cluster",
    errors.UnsupportedCodecError: "snappy, lz4 and zstd need the 'compression' extra: pip install cramjam",
    errors.UnsupportedVersionError: _NO_TRANSACTIONS,
    errors.IncompatibleBrokerVersion: _NO_TRANSACTIONS,
    errors.InvalidSessionTimeoutError: (
        "--session-timeout must lie between the broker's group.min.session.timeout.ms (6 s by default) "
        "and group.max.session.timeout.ms"
    ),
    errors.InvalidTransactionTimeout: "the broker's transaction.max.timeout.ms must be at least 60000",
}
_ADVICE = _HOPELESS | {
    internals.InvalidRecordError: "the topic refuses a record; a compacted one takes none without a key",
    errors.InvalidTimestampError: "check this machine's clock, and the topic's message.timestamp settings",
    errors.MessageSizeTooLargeError: "raise the topic's max.message.bytes",
    errors.RecordListTooLargeError: "raise the topic's segment.bytes",
    errors.SaslAuthenticationFailed: "check the SASL settings",
}


def prognosis(error: BaseException) -> Prognosis:
    """For any of `BROKER_TROUBLE`. An error counts as lasting unless it is known to be temporary."""
    if type(error) in _HOPELESS:
        return Prognosis.HOPELESS
    if isinstance(error, _INTERRUPTED):
        return Prognosis.INTERRUPTED
    is_away = isinstance(error, OSError | errors.KafkaTimeoutError) or getattr(error, "retriable", False)
    return Prognosis.OUTAGE if is_away else Prognosis.LASTING


def explain(error: BaseException) -> str:
    if isinstance(error, TimeoutError):
        return "the broker did not answer in time"
    if isinstance(error, errors.UnsupportedCodecError):
        return _ADVICE[errors.UnsupportedCodecError]
    advice = getattr(error, "advice", None) or _ADVICE.get(type(error))
    return (str(error) or repr(error)) + (f"; {advice}" if advice else "")


def in_writing(error: errors.KafkaError, topic: str | None = None) -> errors.KafkaError:
    """Adds the topic and advice to an error that came from writing."""
    if topic and not error.args:
        error.args = (f"writing to {topic!r}",)
    if isinstance(error, errors.TopicAuthorizationFailedError):
        error.advice = "this client needs Write on the topic"
    return error
