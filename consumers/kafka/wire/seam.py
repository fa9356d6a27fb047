"""Every use of kafka-python's internals.

The client makes an object for each record, which costs several times what tracking its event does. So a consumer is
given our reader of fetched bytes, and a producer is given finished batches. Connections, retries, positions and
groups stay the client's.

Those two only save time and memory: where a version of the client does not fit them, its public methods are used, and
the log says so. All else here upholds a guarantee, so it is listed in ``_NEEDED`` and has no fall-back.
"""

import contextlib
import inspect
import logging
import time
from collections.abc import Callable, Iterator
from itertools import groupby
from operator import attrgetter
from pkgutil import resolve_name
from typing import Any

import kafka
from kafka import OffsetAndMetadata, TopicPartition
from kafka.errors import CorruptRecordError, KafkaError, KafkaTimeoutError

from consumers.errors import ServiceError
from consumers.kafka.wire.batches_core import BadBatchError
from consumers.kafka.wire.records import NO_EPOCH, Fetch, Records

log = logging.getLogger(__name__)

_TESTED_VERSION = "3.0.13"
_NEEDED = {
    "kafka:KafkaAdminClient": ["_client"],
    "kafka:KafkaConsumer": ["_client", "_cluster", "_coordinator", "_fetcher", "_subscription"],
    "kafka:KafkaProducer": ["_closed", "_sender", "_transaction_manager"],
    "kafka.cluster:ClusterMetadata": ["topic_id"],
    "kafka.consumer.fetcher:Fetcher": ["PartitionRecords"],
    "kafka.consumer.fetcher:Fetcher.PartitionRecords": [
        "_contains_abort_marker",
        "leader_epoch",
        "take",
        "topic_partition",
    ],
    "kafka.consumer.subscription_state:SubscriptionState": ["assignment", "seek"],
    "kafka.consumer.subscription_state:TopicPartitionState": ["position"],
    "kafka.coordinator.consumer:ConsumerCoordinator": ["rejoining", "request_rejoin"],
    "kafka.net.compat:KafkaNetClient": ["_manager", "close", "throttle_delay"],
    "kafka.net.manager:KafkaConnectionManager": ["_conns"],
    "kafka.producer.sender:Sender": ["_client", "force_close", "join", "wakeup"],
    "kafka.producer.transaction_manager:TransactionManager": ["begin_commit"],
    "kafka.producer.transaction_manager:TransactionalRequestResult": ["is_done", "wait"],
    "kafka.record.default_records:DefaultRecordBatch": ["records_count"],
}
_MISFITS = (AttributeError, ImportError, TypeError)
_MAGIC_AT = 16
# A poll is limited in records. This many unpacked bytes count as one, which limits it in memory.
_BYTES_PER_COUNT = 2048


def check_client() -> None:
    """It looks at classes, since a client can be made only once a broker answers, and some are made late."""
    missing = [f"{path}.{name}" for path, names in _NEEDED.items() for name in names if name not in _names_in(path)]
    if missing:
        raise ServiceError(
            f"kafka-python {kafka.__version__} lacks {', '.join(each.partition(':')[2] for each in missing)}, which "
            f"the guarantees rest on. Install the version that is tested: pip install 'kafka-python=={_TESTED_VERSION}'"
        )


def _names_in(path: str) -> set[str]:
    """A class's attributes, and the names in its constructors, among which are the fields that they set."""
    try:
        kind = resolve_name(path)
    except _MISFITS:
        return set()
    constructors = [each.__init__ for each in kind.__mro__ if inspect.isfunction(each.__init__)]
    return {*dir(kind), *(name for each in constructors for name in each.__code__.co_names)}


def _tell_misfit(error: Exception, consequence: str) -> None:
    log.warning("kafka-python %s does not fit the compiled path (%s). %s.", kafka.__version__, error, consequence)


def abandon(client: Any) -> None:
    """A failed constructor leaves its network thread running."""
    with contextlib.suppress(Exception):
        client._client.close()


def close_producer(producer: Any) -> None:
    """If its records do not go in time, the client's own close raises and leaves it trying: they would come late."""
    try:
        producer.close(timeout=1)
    except Exception:
        with contextlib.suppress(Exception):
            producer._closed = True
            producer._sender.force_close()
            producer._sender.join(1)


def throttled_seconds(producer: Any) -> float:
    """How much longer a broker has told the client to keep still."""
    client = producer._sender._client
    return float(max(map(client.throttle_delay, list(client._manager._conns)), default=0) / 1000)


class _Commit:
    """Like the future of a record."""

    def __init__(self, result: Any) -> None:
        self._result = result

    @property
    def is_done(self) -> bool:
        return bool(self._result.is_done)

    def get(self, timeout: float | None = None) -> None:
        if not self._result.wait(timeout and 1000 * timeout):
            raise KafkaTimeoutError


def begin_commit(producer: Any) -> _Commit:
    """The client's own commit waits for ever while the broker is away."""
    result = producer._transaction_manager.begin_commit()
    producer._sender.wakeup()
    return _Commit(result)


def mend_parser(consumer: Any) -> None:
    """The client's own parser raises at a marker that compaction emptied, and forgets the epoch at an empty fetch."""
    subscription = consumer._subscription

    class Mended(consumer._fetcher.PartitionRecords):  # type: ignore[misc]
        def _contains_abort_marker(self, batch: Any) -> bool:
            return bool(batch.records_count and super()._contains_abort_marker(batch))

        def take(self, count: int | None = None) -> Any:
            if self.leader_epoch == NO_EPOCH:  # type: ignore[has-type]
                self.leader_epoch = subscription.assignment[self.topic_partition].position.leader_epoch
            return super().take(count)

    consumer._fetcher.PartitionRecords = Mended


class _PartitionRecords:
    """Stands in for the client's ``Fetcher.PartitionRecords``."""

    def __init__(self, fetch: Fetch, partition: Any, offset: int, epoch: int, on_drain: Callable[[Any], None]) -> None:
        self.topic_partition, self.next_fetch_offset, self.leader_epoch, self.bytes_read = partition, offset, epoch, 0
        self._fetch: Fetch | None = fetch
        self._on_drain = on_drain

    def __bool__(self) -> bool:
        return self._fetch is not None

    def drain(self) -> None:
        if self._fetch is not None:
            self._fetch = None
            self._on_drain(self)

    def take(self, count: int) -> list[Records | None]:
        assert self._fetch is not None
        try:
            records, spent = self._fetch.read(count * _BYTES_PER_COUNT)
        except BadBatchError as error:
            raise CorruptRecordError(f"in partition {self.topic_partition.partition}, {error}") from None
        is_news = spent or records.next_offset > self.next_fetch_offset
        self.next_fetch_offset, self.leader_epoch = records.next_offset, records.epoch
        self.bytes_read += spent
        if self._fetch.is_done:
            self.drain()
        return [records, *[None] * min(count - 1, spent // _BYTES_PER_COUNT)] if is_news else []


class Fetching:
    """Reads through one consumer after another."""

    def __init__(self) -> None:
        self.is_compiled = True

    def adopt(self, consumer: Any) -> None:
        if self.is_compiled:
            try:
                _replace_parser(consumer)
            except _MISFITS as error:
                self._fall_back(error)

    def poll(self, consumer: Any, timeout: float) -> dict[int, list[Records]]:
        _keep_joining(consumer)
        try:
            polled = consumer.poll(timeout_ms=int(1000 * timeout))
        except _MISFITS as error:
            if not self.is_compiled:
                raise
            self._fall_back(error)
            raise KafkaError("the consumer has to be made anew") from None
        return {each.partition: list(_as_records(items)) for each, items in polled.items()}

    def seek(self, consumer: Any, partition: Any, offset: int, epoch: int) -> None:
        """With an epoch, a poll raises LogTruncationError if the log before the offset has been rewritten."""
        consumer.seek(partition, offset)
        if epoch != NO_EPOCH:
            consumer._subscription.seek(partition, OffsetAndMetadata(offset, "", epoch))

    def topic_id(self, consumer: Any, topic: str) -> str | None:
        return str(consumer._cluster.topic_id(topic) or "") or None

    def _fall_back(self, error: Exception) -> None:
        self.is_compiled = False
        _tell_misfit(error, "Its public poll is used, which is slower and unpacks each batch whole")


def _keep_joining(consumer: Any) -> None:
    """The client forgets a rejoin for changed metadata that outlasts a poll, and then stays out of its group."""
    if consumer._coordinator.rejoining:
        consumer._coordinator.request_rejoin()


def _replace_parser(consumer: Any) -> None:
    fetcher, subscription = consumer._fetcher, consumer._subscription
    clients_own = fetcher.PartitionRecords
    expected = {"fetch_offset", "tp", "records", "aborted_transactions", "on_drain"}
    if missing := expected - inspect.signature(clients_own).parameters.keys():
        raise TypeError(f"its parser takes no {min(missing)}")

    def parse(fetch_offset: int, tp: Any, records: Any, **rest: Any) -> Any:
        data = bytes(records._buffer)
        if len(data) > _MAGIC_AT and data[_MAGIC_AT] < 2:  # written before Kafka 0.11
            return clients_own(fetch_offset, tp, records, **rest)
        aborted = [(each.first_offset, each.producer_id) for each in rest["aborted_transactions"] or ()]
        epoch = subscription.assignment[tp].position.leader_epoch
        fetch = Fetch(tp.topic, tp.partition, data, fetch_offset, epoch, aborted)
        return _PartitionRecords(fetch, tp, fetch_offset, epoch, rest["on_drain"])

    fetcher.PartitionRecords = parse


def _as_records(items: list[Any]) -> Iterator[Records]:
    for kind, run in groupby(items, type):
        if kind is Records:
            yield from run
        elif kind is not type(None):
            yield from (Records.of(list(same)) for _, same in groupby(run, attrgetter("leader_epoch")))


class Receipts:
    """The futures of a batch's records. The client asks for all only to split a batch that was refused as too large."""

    def __init__(self, count: int, make: Callable[[int], Any]) -> None:
        self._count, self._make = count, make
        self._made = {0: make(0)}

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, index: int) -> Any:
        if index not in self._made:
            self._made[index] = self._make(index)
        return self._made[index]

    @property
    def is_done(self) -> bool:
        return all(future.is_done for future in list(self._made.values()))

    def get(self, timeout: float | None = None) -> None:
        self._made[0].get(timeout)
        for future in list(self._made.values()):
            future.get(timeout)


def send_batch(producer: Any, partition: TopicPartition, records: bytes, count: int) -> Receipts | None:
    """Queues what ``write_records`` made, stamped with the present. None if nothing could be queued."""
    try:
        from kafka.producer.future import FutureRecordMetadata
        from kafka.producer.producer_batch import ProducerBatch
        from kafka.record.memory_records import MemoryRecordsBuilder

        now, accumulator, wake = int(1000 * time.time()), producer._accumulator, producer._sender.wakeup
        if accumulator.config["message_version"] != 2:
            raise TypeError("the broker takes another format")
        outer = MemoryRecordsBuilder(2, accumulator.config["compression_attrs"], len(records))
        outer.skip(count)
        # These classes have slots, so a name that has changed raises.
        inner = outer._builder
        inner._buffer += records
        inner._num_records, inner._last_offset = count, count - 1
        inner._first_timestamp = inner._max_timestamp = now
        batch = ProducerBatch(partition, outer)
        result = batch.produce_future
        receipts = Receipts(count, lambda index: FutureRecordMetadata(result, index, now, None, -1, -1, -1))
        if batch._record_futures != []:
            raise TypeError("a new batch has futures")
        batch._record_futures = receipts
        lock, queues, note = accumulator._tp_lock(partition), accumulator._batches, accumulator._incomplete.add
    except _MISFITS as error:
        _tell_misfit(error, "Its public send is used, which is slower")
        return None
    with lock:
        note(batch)
        queues[partition].append(batch)
    wake()
    return receipts
