"""Client for the Matchbound matching service.

Payloads, results and options are the API's own messages, in `pb`.
"""

from matchbound._answer import Answer, Failure, is_clean
from matchbound._client import Client
from matchbound._stream import Stream
from matchbound.v1 import matcher_pb2 as pb

__all__ = ["Answer", "Client", "Failure", "Stream", "is_clean", "pb"]
