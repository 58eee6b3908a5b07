"""What a stream hands out."""

from dataclasses import dataclass

import grpc

from matchbound.v1 import matcher_pb2 as pb

_CODES = {code.value[0]: code for code in grpc.StatusCode}


class Failure(Exception):
    """Why a call failed, or a payload was not judged."""

    def __init__(self, code: grpc.StatusCode, message: str) -> None:
        super().__init__(f"{code.name}: {message}")
        self.code = code


def failure_of_call(error: grpc.RpcError) -> Failure:
    return Failure(error.code(), error.details() or "")


def failure_in_response(error: pb.Error) -> Failure:
    return Failure(_CODES.get(error.code, grpc.StatusCode.UNKNOWN), error.message)


@dataclass(frozen=True)
class Answer:
    """Exactly one of `result`, `error` and `ended` is set."""

    id: int = 0
    """The payload's id. A late verdict has none."""
    result: pb.Result | None = None
    error: Failure | None = None
    """The payload was refused, or got no answer."""
    ended: pb.FlowResult | None = None
    """A late verdict on a flow."""


def is_clean(result: pb.Result) -> bool:
    """Reports whether a payload was judged in full, and nothing matched."""
    return not (result.HasField("error") or result.matches or result.undecided)
