"""Follows a stream's flows, to tell what a failure costs them."""

import socket
from collections import OrderedDict
from dataclasses import dataclass, field

from matchbound.v1 import matcher_pb2 as pb

# Four times what a server holds for a stream by default.
MOST_FLOWS = 1 << 18
LARGEST_GAP = (1 << 32) - 1

Key = tuple[int, int, str, int, str, int]


def _key(flow: pb.Flow) -> Key:
    protocol = flow.protocol or socket.IPPROTO_TCP
    return (flow.id, protocol, flow.client_address, flow.client_port, flow.server_address, flow.server_port)


def _side(payload: pb.Payload) -> int:
    return int(payload.flow.direction == pb.DIRECTION_TO_CLIENT)


def _undecided(cause: str, detail: str) -> pb.Undecided:
    return pb.Undecided(buffer="raw", cause=cause, detail=detail)


@dataclass
class _Flow:
    flow: pb.Flow
    # digest is empty unless the present server may hold state for the flow.
    digest: str = ""
    # By direction: the bytes that this server has seen, and those that it has yet to be told are missing.
    seen: list[int] = field(default_factory=lambda: [0, 0])
    missing: list[int] = field(default_factory=lambda: [0, 0])


class Flows:
    """No TCP flow goes on as if it were whole after bytes of it were lost."""

    def __init__(self) -> None:
        self._flows: OrderedDict[Key, _Flow] = OrderedDict()
        self._forgotten = 0

    def _of(self, payload: pb.Payload) -> _Flow:
        key = _key(payload.flow)
        if key not in self._flows:
            copy = pb.Flow()
            copy.CopyFrom(payload.flow)  # Otherwise it would keep the payload's bytes alive.
            self._flows[key] = _Flow(copy)
        self._flows.move_to_end(key)
        if len(self._flows) > MOST_FLOWS:
            self._flows.popitem(last=False)
            self._forgotten += 1
        return self._flows[key]

    def declare_gap(self, payload: pb.Payload) -> None:
        """Adds the bytes that are missing before a payload that is about to be sent."""
        known = self._flows.get(_key(payload.flow)) if payload.HasField("flow") else None
        if known is not None and _key(payload.flow)[1] == socket.IPPROTO_TCP:
            side = _side(payload)
            payload.gap = min(payload.gap + known.missing[side], LARGEST_GAP)
            known.missing[side] = 0

    def judged(self, payload: pb.Payload, result: pb.Result) -> None:
        if not payload.HasField("flow"):
            return
        known, side = self._of(payload), _side(payload)
        if known.missing[side] and _key(payload.flow)[1] == socket.IPPROTO_TCP:
            result.undecided.append(_undecided("gap", "an earlier payload of the flow was not judged"))
        known.digest = result.digest
        known.seen[side] += payload.gap + len(payload.data)
        if payload.end:
            self.ended(payload.flow)

    def failed(self, payload: pb.Payload) -> None:
        if not payload.HasField("flow"):
            return
        known = self._of(payload)
        known.missing[_side(payload)] += payload.gap + len(payload.data)
        if payload.end and not known.digest:
            self.ended(payload.flow)

    def ended(self, flow: pb.Flow) -> None:
        self._flows.pop(_key(flow), None)

    def lose_server(self) -> list[pb.FlowResult]:
        """Returns every open flow as undecided, and turns what the server had seen of it into a gap."""
        lost = []
        for known in self._flows.values():
            if known.digest:
                entry = _undecided("evicted", "the stream to the server broke while the flow was open")
                lost.append(pb.FlowResult(flow=known.flow, digest=known.digest, undecided=[entry]))
            known.missing = [missing + seen for missing, seen in zip(known.missing, known.seen, strict=True)]
            known.digest, known.seen = "", [0, 0]
        if self._forgotten:
            entry = _undecided("evicted", f"the stream to the server broke while up to {self._forgotten} more flows were open")
            lost.append(pb.FlowResult(flow=pb.Flow(), undecided=[entry]))
            self._forgotten = 0
        return lost
