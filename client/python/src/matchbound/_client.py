"""The connection to a server, and the calls on it."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from types import TracebackType

import grpc

from matchbound._answer import Answer, Failure, failure_of_call
from matchbound._stream import MatchCall, Stream
from matchbound.v1 import matcher_pb2 as pb

SERVICE = "/matchbound.v1.Matcher/"
UPLOAD_CHUNK = 1 << 20
PATTERNS_IN_MESSAGE = 1000
CHANNEL_OPTIONS: list[tuple[str, int | str]] = [
    ("grpc.max_receive_message_length", -1),
    ("grpc.lb_policy_name", "round_robin"),
    # Find a server that is back, or gone without a word, within seconds.
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 1000),
    ("grpc.dns_min_time_between_resolutions_ms", 500),
    ("grpc.keepalive_time_ms", 15_000),
    ("grpc.keepalive_timeout_ms", 5000),
]

PathName = str | os.PathLike[str]


class Client:
    """Any thread may use it. A call that fails raises `Failure`."""

    def __init__(self, target: str, *, token: str = "", tls: grpc.ChannelCredentials | None = None) -> None:
        """Connects when first needed, to "host:port" or "unix:PATH". Without `tls` the connection is plain."""
        if tls is None:
            self._channel = grpc.insecure_channel(target, CHANNEL_OPTIONS)
        else:
            self._channel = grpc.secure_channel(target, tls, CHANNEL_OPTIONS)
        self._metadata = (("authorization", f"Bearer {token}"),) if token else ()

    def upload(
        self,
        name: str,
        paths: PathName | Iterable[PathName] = (),
        *,
        patterns: Iterable[pb.Pattern] = (),
        variables: PathName | None = None,
        tuning: PathName | Iterable[PathName] = (),
        options: pb.CompileOptions | None = None,
        require_all: bool = False,
    ) -> pb.UploadRulesetResponse:
        """Compiles files, folders, archives and patterns as the next version of a name. The report names what is refused."""
        first = pb.UploadRulesetRequest(header=pb.UploadHeader(name=name, options=options, require_all=require_all))
        if variables is not None:
            first.vars.CopyFrom(pb.File(name=Path(variables).name, data=Path(variables).read_bytes()))
        # They are read first, since gRPC would hide an error in the iterator.
        requests = [first, *(pb.UploadRulesetRequest(files=[piece]) for piece in _pieces(paths))]
        tuned = [pb.UploadRulesetRequest(tuning=[piece]) for piece in _pieces(tuning)]
        requests += tuned
        rest = iter(patterns)
        while some := list(islice(rest, PATTERNS_IN_MESSAGE)):
            requests.append(pb.UploadRulesetRequest(patterns=some))
        call = self._channel.stream_unary(
            SERVICE + "UploadRuleset", pb.UploadRulesetRequest.SerializeToString, pb.UploadRulesetResponse.FromString
        )
        try:
            response = call(iter(requests), metadata=self._metadata)
        except grpc.RpcError as error:
            raise failure_of_call(error) from None
        if tuned and not response.ruleset.tuning:
            raise Failure(grpc.StatusCode.UNIMPLEMENTED, "the server is too old for tuning, and has taken the upload without it")
        if options and options.ceiling and not response.ruleset.options.ceiling:
            raise Failure(
                grpc.StatusCode.UNIMPLEMENTED, "the server is too old for ceilings, and has taken the upload without one"
            )
        return response

    def match(
        self, ruleset: str, payloads: Sequence[pb.Payload], options: pb.MatchOptions | None = None, *, timeout: float = 10
    ) -> pb.MatchResponse:
        """Judges payloads in one call. Their flows end with it, so read `ended_flows` as well as `results`."""
        call = self._channel.unary_unary(SERVICE + "MatchOnce", pb.MatchRequest.SerializeToString, pb.MatchResponse.FromString)
        try:
            return call(pb.MatchRequest(ruleset=ruleset, options=options, payloads=payloads), timeout, self._metadata)
        except grpc.RpcError as error:
            raise failure_of_call(error) from None

    def stream(
        self, ruleset: str, on_answer: Callable[[Answer], None], options: pb.MatchOptions | None = None, *, retry_for: float = 10
    ) -> Stream:
        """Opens a pipeline. It calls `on_answer` on a thread of its own, one answer at a time."""
        match = self._channel.stream_stream(SERVICE + "Match", pb.MatchRequest.SerializeToString, pb.MatchResponse.FromString)

        def call(requests: Iterator[pb.MatchRequest]) -> MatchCall:
            return match(requests, metadata=self._metadata)

        return Stream(call, pb.MatchRequest(ruleset=ruleset, options=options), on_answer, retry_for)

    def close(self) -> None:
        """Closes the connection. Close its streams first."""
        self._channel.close()

    def __enter__(self) -> "Client":
        return self

    def __exit__(self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None) -> None:
        self.close()


def _pieces(paths: PathName | Iterable[PathName]) -> Iterator[pb.File]:
    for path in map(Path, [paths] if isinstance(paths, str | os.PathLike) else paths):
        for name, file in _files_in(path, "", ()) if path.is_dir() else [(path.name, path)]:
            data = file.read_bytes()
            for at in range(0, max(len(data), 1), UPLOAD_CHUNK):
                yield pb.File(name=name.encode(errors="replace").decode(), data=data[at : at + UPLOAD_CHUNK], continued=at > 0)


def _files_in(folder: Path, prefix: str, above: tuple[Path, ...]) -> Iterator[tuple[str, Path]]:
    """Names a folder's files by their paths within it. Links are followed, and hidden entries left out."""
    if folder.resolve() in above:
        return
    for entry in sorted(folder.iterdir()):
        if entry.name.startswith("."):
            continue
        if entry.is_dir():
            yield from _files_in(entry, f"{prefix}{entry.name}/", (*above, folder.resolve()))
        elif entry.is_file() or not entry.exists():  # Reading a broken link raises.
            yield prefix + entry.name, entry
