"""A pipeline of payloads that accounts for every one."""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from types import TracebackType
from typing import Protocol

import grpc

from matchbound._answer import Answer, Failure, failure_in_response, failure_of_call
from matchbound._flows import Flows
from matchbound.v1 import matcher_pb2 as pb

BATCHES_IN_FLIGHT = 16
BATCH_PAYLOADS = 256
BATCH_BYTES = 256 << 10
FIRST_PAUSE, LONGEST_PAUSE = 0.02, 1.0


class MatchCall(Protocol):
    def __iter__(self) -> Iterator[pb.MatchResponse]: ...
    def cancel(self) -> bool: ...


@dataclass
class _Batch:
    payloads: deque[pb.Payload] = field(default_factory=deque)
    size: int = 0
    # A batch that has been sent takes no more payloads.
    sealed: bool = False

    def takes(self, size: int) -> bool:
        return not self.sealed and len(self.payloads) < BATCH_PAYLOADS and self.size + size <= BATCH_BYTES


class Stream:
    """Gives each payload exactly one `Answer`, in order. Get one from `Client.stream`.

    If the server goes away, what has no answer is sent again, and each open flow is
    reported as undecided. Payloads that have waited for `retry_for` seconds get an
    error, and the stream goes on.
    """

    def __init__(
        self,
        call: Callable[[Iterator[pb.MatchRequest]], MatchCall],
        header: pb.MatchRequest,
        on_answer: Callable[[Answer], None],
        retry_for: float,
    ) -> None:
        self._call, self._header, self._on_answer, self._retry_for = call, header, on_answer, retry_for
        self._changed = threading.Condition()
        self._queue: deque[_Batch] = deque()
        # The first _sent batches have gone into the present call, which is the one numbered _calls.
        self._sent = 0
        self._calls = 0
        self._flows = Flows()
        self._closed = False
        self._fatal: Exception | None = None
        self._thread = threading.Thread(target=self._run, name="matchbound stream", daemon=True)
        self._thread.start()

    def send(self, payload: pb.Payload) -> None:
        """Copies a payload into the pipeline, and blocks while that is full. Any thread but `on_answer`'s may call it."""
        copy = pb.Payload()
        copy.CopyFrom(payload)
        size = copy.ByteSize()
        with self._changed:
            self._changed.wait_for(lambda: self._fatal or len(self._queue) <= BATCHES_IN_FLIGHT or self._queue[-1].takes(size))
            if self._fatal:
                raise self._fatal
            if self._closed:
                raise ValueError("the stream is closed")
            if not self._queue or not self._queue[-1].takes(size):
                self._queue.append(_Batch())
            self._queue[-1].payloads.append(copy)
            self._queue[-1].size += size
            self._changed.notify_all()

    def close(self) -> None:
        """Ends the open flows, and waits for every answer. It raises what has stopped the stream, if anything has."""
        with self._changed:
            self._closed = True
            self._changed.notify_all()
        self._thread.join()
        if self._fatal:
            raise self._fatal

    def __enter__(self) -> "Stream":
        return self

    def __exit__(self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None) -> None:
        self.close()

    def _run(self) -> None:
        try:
            self._converse_until_closed()
        except Exception as error:  # It may be on_answer's own, and the senders must not wait for ever.
            with self._changed:
                self._fatal = error
                self._changed.notify_all()

    def _converse_until_closed(self) -> None:
        deadline, pause = None, FIRST_PAUSE
        while self._await_work():
            answered, failure = self._converse()
            if failure is None:
                return
            with self._changed:
                lost = self._flows.lose_server()
            for ended in lost:
                self._on_answer(Answer(ended=ended))
            if answered or deadline is None:
                deadline, pause = time.monotonic() + self._retry_for, FIRST_PAUSE
            if failure.code in (grpc.StatusCode.UNAUTHENTICATED, grpc.StatusCode.UNIMPLEMENTED):
                with self._changed:
                    self._fatal = failure
                self._fail(len(self._queue), failure)
                return
            if not self._queue:
                deadline = None
            elif failure.code != grpc.StatusCode.UNAVAILABLE:
                self._fail(1, failure)
            elif time.monotonic() >= deadline:
                self._fail(len(self._queue), failure)
                deadline = None
            else:
                time.sleep(pause)
                pause = min(2 * pause, LONGEST_PAUSE)

    def _await_work(self) -> bool:
        with self._changed:
            self._changed.wait_for(lambda: self._queue or self._closed)
            return bool(self._queue)

    def _converse(self) -> tuple[bool, Failure | None]:
        """Runs one call. It returns whether that answered anything, and why it ended unless that was our half-close."""
        answered, cut, failure = False, False, None
        call = self._call(self._requests(self._calls))
        try:
            for response in call:
                answered, cut = answered or not response.last, cut or response.cut_flows > 0
                self._deliver(response, cut)
            if self._queue or not self._closed:
                failure = Failure(grpc.StatusCode.UNAVAILABLE, "the server ended the stream before the client did")
        except grpc.RpcError as error:
            failure = failure_of_call(error)
        finally:
            call.cancel()
            with self._changed:
                self._calls, self._sent = self._calls + 1, 0
                self._changed.notify_all()
        return answered, failure

    def _requests(self, number: int) -> Iterator[pb.MatchRequest]:
        def is_over() -> bool:
            return self._calls != number or (self._closed and self._sent == len(self._queue))

        while True:
            with self._changed:
                self._changed.wait_for(lambda: is_over() or self._sent < min(len(self._queue), BATCHES_IN_FLIGHT))
                if is_over():
                    return
                batch = self._queue[self._sent]
                batch.sealed = True
                self._sent += 1
                for payload in batch.payloads:
                    self._flows.declare_gap(payload)
                request = pb.MatchRequest(ruleset=self._header.ruleset, options=self._header.options, payloads=batch.payloads)
            yield request

    def _deliver(self, response: pb.MatchResponse, cut: bool) -> None:
        answers = []
        with self._changed:
            for result in response.results:
                payload = self._queue[0].payloads.popleft()
                if result.HasField("error"):
                    self._flows.failed(payload)
                    answers.append(Answer(payload.id, error=failure_in_response(result.error)))
                else:
                    self._flows.judged(payload, result)
                    answers.append(Answer(payload.id, result=result))
            for ended in response.ended_flows:
                if not cut:
                    self._flows.ended(ended.flow)
        for answer in answers:
            self._on_answer(answer)
        if not response.last and not response.more:
            self._fail(1, failure_in_response(response.error))  # Only a request that was refused has payloads left.
        for ended in response.ended_flows:
            self._on_answer(Answer(ended=ended))

    def _fail(self, count: int, failure: Failure) -> None:
        """Retires the oldest batches, and gives an error to their payloads that have no answer."""
        with self._changed:
            payloads = [payload for _ in range(count) for payload in self._queue.popleft().payloads]
            self._sent = max(self._sent - count, 0)
            for payload in payloads:
                self._flows.failed(payload)
            self._changed.notify_all()
        for payload in payloads:
            self._on_answer(Answer(payload.id, error=failure))
