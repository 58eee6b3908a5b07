from google.protobuf import timestamp_pb2 as _timestamp_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Direction(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    DIRECTION_UNSPECIFIED: _ClassVar[Direction]
    DIRECTION_TO_SERVER: _ClassVar[Direction]
    DIRECTION_TO_CLIENT: _ClassVar[Direction]

class RuleStatus(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    RULE_STATUS_UNSPECIFIED: _ClassVar[RuleStatus]
    RULE_STATUS_OK: _ClassVar[RuleStatus]
    RULE_STATUS_REVIEW: _ClassVar[RuleStatus]
    RULE_STATUS_REFUSED: _ClassVar[RuleStatus]
DIRECTION_UNSPECIFIED: Direction
DIRECTION_TO_SERVER: Direction
DIRECTION_TO_CLIENT: Direction
RULE_STATUS_UNSPECIFIED: RuleStatus
RULE_STATUS_OK: RuleStatus
RULE_STATUS_REVIEW: RuleStatus
RULE_STATUS_REFUSED: RuleStatus

class MatchRequest(_message.Message):
    __slots__ = ("ruleset", "options", "payloads")
    RULESET_FIELD_NUMBER: _ClassVar[int]
    OPTIONS_FIELD_NUMBER: _ClassVar[int]
    PAYLOADS_FIELD_NUMBER: _ClassVar[int]
    ruleset: str
    options: MatchOptions
    payloads: _containers.RepeatedCompositeFieldContainer[Payload]
    def __init__(self, ruleset: _Optional[str] = ..., options: _Optional[_Union[MatchOptions, _Mapping]] = ..., payloads: _Optional[_Iterable[_Union[Payload, _Mapping]]] = ...) -> None: ...

class MatchOptions(_message.Message):
    __slots__ = ("budget", "max_payload", "max_matches", "all_matches", "captures", "disabled_rules", "disabled_classes", "ceiling", "report_clean_flow_steps", "sensor", "capture_interface", "no_spans", "evidence", "matched_bytes", "omit_repeated_digests")
    BUDGET_FIELD_NUMBER: _ClassVar[int]
    MAX_PAYLOAD_FIELD_NUMBER: _ClassVar[int]
    MAX_MATCHES_FIELD_NUMBER: _ClassVar[int]
    ALL_MATCHES_FIELD_NUMBER: _ClassVar[int]
    CAPTURES_FIELD_NUMBER: _ClassVar[int]
    DISABLED_RULES_FIELD_NUMBER: _ClassVar[int]
    DISABLED_CLASSES_FIELD_NUMBER: _ClassVar[int]
    CEILING_FIELD_NUMBER: _ClassVar[int]
    REPORT_CLEAN_FLOW_STEPS_FIELD_NUMBER: _ClassVar[int]
    SENSOR_FIELD_NUMBER: _ClassVar[int]
    CAPTURE_INTERFACE_FIELD_NUMBER: _ClassVar[int]
    NO_SPANS_FIELD_NUMBER: _ClassVar[int]
    EVIDENCE_FIELD_NUMBER: _ClassVar[int]
    MATCHED_BYTES_FIELD_NUMBER: _ClassVar[int]
    OMIT_REPEATED_DIGESTS_FIELD_NUMBER: _ClassVar[int]
    budget: int
    max_payload: int
    max_matches: int
    all_matches: bool
    captures: bool
    disabled_rules: _containers.RepeatedScalarFieldContainer[str]
    disabled_classes: _containers.RepeatedScalarFieldContainer[str]
    ceiling: int
    report_clean_flow_steps: bool
    sensor: str
    capture_interface: str
    no_spans: bool
    evidence: bool
    matched_bytes: bool
    omit_repeated_digests: bool
    def __init__(self, budget: _Optional[int] = ..., max_payload: _Optional[int] = ..., max_matches: _Optional[int] = ..., all_matches: bool = ..., captures: bool = ..., disabled_rules: _Optional[_Iterable[str]] = ..., disabled_classes: _Optional[_Iterable[str]] = ..., ceiling: _Optional[int] = ..., report_clean_flow_steps: bool = ..., sensor: _Optional[str] = ..., capture_interface: _Optional[str] = ..., no_spans: bool = ..., evidence: bool = ..., matched_bytes: bool = ..., omit_repeated_digests: bool = ...) -> None: ...

class Payload(_message.Message):
    __slots__ = ("id", "data", "flow", "packet", "buffers", "time_unix_nanos", "gap", "flush", "end", "truncated", "frame_number")
    ID_FIELD_NUMBER: _ClassVar[int]
    DATA_FIELD_NUMBER: _ClassVar[int]
    FLOW_FIELD_NUMBER: _ClassVar[int]
    PACKET_FIELD_NUMBER: _ClassVar[int]
    BUFFERS_FIELD_NUMBER: _ClassVar[int]
    TIME_UNIX_NANOS_FIELD_NUMBER: _ClassVar[int]
    GAP_FIELD_NUMBER: _ClassVar[int]
    FLUSH_FIELD_NUMBER: _ClassVar[int]
    END_FIELD_NUMBER: _ClassVar[int]
    TRUNCATED_FIELD_NUMBER: _ClassVar[int]
    FRAME_NUMBER_FIELD_NUMBER: _ClassVar[int]
    id: int
    data: bytes
    flow: Flow
    packet: Packet
    buffers: _containers.RepeatedCompositeFieldContainer[Buffer]
    time_unix_nanos: int
    gap: int
    flush: bool
    end: bool
    truncated: bool
    frame_number: int
    def __init__(self, id: _Optional[int] = ..., data: _Optional[bytes] = ..., flow: _Optional[_Union[Flow, _Mapping]] = ..., packet: _Optional[_Union[Packet, _Mapping]] = ..., buffers: _Optional[_Iterable[_Union[Buffer, _Mapping]]] = ..., time_unix_nanos: _Optional[int] = ..., gap: _Optional[int] = ..., flush: bool = ..., end: bool = ..., truncated: bool = ..., frame_number: _Optional[int] = ...) -> None: ...

class Buffer(_message.Message):
    __slots__ = ("name", "data")
    NAME_FIELD_NUMBER: _ClassVar[int]
    DATA_FIELD_NUMBER: _ClassVar[int]
    name: str
    data: bytes
    def __init__(self, name: _Optional[str] = ..., data: _Optional[bytes] = ...) -> None: ...

class Flow(_message.Message):
    __slots__ = ("id", "protocol", "client_address", "client_port", "server_address", "server_port", "direction", "handshake", "service")
    ID_FIELD_NUMBER: _ClassVar[int]
    PROTOCOL_FIELD_NUMBER: _ClassVar[int]
    CLIENT_ADDRESS_FIELD_NUMBER: _ClassVar[int]
    CLIENT_PORT_FIELD_NUMBER: _ClassVar[int]
    SERVER_ADDRESS_FIELD_NUMBER: _ClassVar[int]
    SERVER_PORT_FIELD_NUMBER: _ClassVar[int]
    DIRECTION_FIELD_NUMBER: _ClassVar[int]
    HANDSHAKE_FIELD_NUMBER: _ClassVar[int]
    SERVICE_FIELD_NUMBER: _ClassVar[int]
    id: int
    protocol: int
    client_address: str
    client_port: int
    server_address: str
    server_port: int
    direction: Direction
    handshake: bool
    service: str
    def __init__(self, id: _Optional[int] = ..., protocol: _Optional[int] = ..., client_address: _Optional[str] = ..., client_port: _Optional[int] = ..., server_address: _Optional[str] = ..., server_port: _Optional[int] = ..., direction: _Optional[_Union[Direction, str]] = ..., handshake: bool = ..., service: _Optional[str] = ...) -> None: ...

class Packet(_message.Message):
    __slots__ = ("ttl", "tos", "ip_id", "dont_fragment", "more_fragments", "reserved_bit", "fragment_offset", "ip_options", "tcp_flags", "seq", "ack", "window", "icmp_type", "icmp_code", "icmp_id", "icmp_seq", "ip_header", "transport_header", "vlans", "defragmented", "frame_length", "flow_age_seconds")
    TTL_FIELD_NUMBER: _ClassVar[int]
    TOS_FIELD_NUMBER: _ClassVar[int]
    IP_ID_FIELD_NUMBER: _ClassVar[int]
    DONT_FRAGMENT_FIELD_NUMBER: _ClassVar[int]
    MORE_FRAGMENTS_FIELD_NUMBER: _ClassVar[int]
    RESERVED_BIT_FIELD_NUMBER: _ClassVar[int]
    FRAGMENT_OFFSET_FIELD_NUMBER: _ClassVar[int]
    IP_OPTIONS_FIELD_NUMBER: _ClassVar[int]
    TCP_FLAGS_FIELD_NUMBER: _ClassVar[int]
    SEQ_FIELD_NUMBER: _ClassVar[int]
    ACK_FIELD_NUMBER: _ClassVar[int]
    WINDOW_FIELD_NUMBER: _ClassVar[int]
    ICMP_TYPE_FIELD_NUMBER: _ClassVar[int]
    ICMP_CODE_FIELD_NUMBER: _ClassVar[int]
    ICMP_ID_FIELD_NUMBER: _ClassVar[int]
    ICMP_SEQ_FIELD_NUMBER: _ClassVar[int]
    IP_HEADER_FIELD_NUMBER: _ClassVar[int]
    TRANSPORT_HEADER_FIELD_NUMBER: _ClassVar[int]
    VLANS_FIELD_NUMBER: _ClassVar[int]
    DEFRAGMENTED_FIELD_NUMBER: _ClassVar[int]
    FRAME_LENGTH_FIELD_NUMBER: _ClassVar[int]
    FLOW_AGE_SECONDS_FIELD_NUMBER: _ClassVar[int]
    ttl: int
    tos: int
    ip_id: int
    dont_fragment: bool
    more_fragments: bool
    reserved_bit: bool
    fragment_offset: int
    ip_options: bytes
    tcp_flags: int
    seq: int
    ack: int
    window: int
    icmp_type: int
    icmp_code: int
    icmp_id: int
    icmp_seq: int
    ip_header: bytes
    transport_header: bytes
    vlans: _containers.RepeatedScalarFieldContainer[int]
    defragmented: bool
    frame_length: int
    flow_age_seconds: int
    def __init__(self, ttl: _Optional[int] = ..., tos: _Optional[int] = ..., ip_id: _Optional[int] = ..., dont_fragment: bool = ..., more_fragments: bool = ..., reserved_bit: bool = ..., fragment_offset: _Optional[int] = ..., ip_options: _Optional[bytes] = ..., tcp_flags: _Optional[int] = ..., seq: _Optional[int] = ..., ack: _Optional[int] = ..., window: _Optional[int] = ..., icmp_type: _Optional[int] = ..., icmp_code: _Optional[int] = ..., icmp_id: _Optional[int] = ..., icmp_seq: _Optional[int] = ..., ip_header: _Optional[bytes] = ..., transport_header: _Optional[bytes] = ..., vlans: _Optional[_Iterable[int]] = ..., defragmented: bool = ..., frame_length: _Optional[int] = ..., flow_age_seconds: _Optional[int] = ...) -> None: ...

class MatchResponse(_message.Message):
    __slots__ = ("results", "error", "ended_flows", "more", "last", "cut_flows", "warnings", "clean_flow_steps")
    RESULTS_FIELD_NUMBER: _ClassVar[int]
    ERROR_FIELD_NUMBER: _ClassVar[int]
    ENDED_FLOWS_FIELD_NUMBER: _ClassVar[int]
    MORE_FIELD_NUMBER: _ClassVar[int]
    LAST_FIELD_NUMBER: _ClassVar[int]
    CUT_FLOWS_FIELD_NUMBER: _ClassVar[int]
    WARNINGS_FIELD_NUMBER: _ClassVar[int]
    CLEAN_FLOW_STEPS_FIELD_NUMBER: _ClassVar[int]
    results: _containers.RepeatedCompositeFieldContainer[Result]
    error: Error
    ended_flows: _containers.RepeatedCompositeFieldContainer[FlowResult]
    more: bool
    last: bool
    cut_flows: int
    warnings: _containers.RepeatedScalarFieldContainer[str]
    clean_flow_steps: int
    def __init__(self, results: _Optional[_Iterable[_Union[Result, _Mapping]]] = ..., error: _Optional[_Union[Error, _Mapping]] = ..., ended_flows: _Optional[_Iterable[_Union[FlowResult, _Mapping]]] = ..., more: bool = ..., last: bool = ..., cut_flows: _Optional[int] = ..., warnings: _Optional[_Iterable[str]] = ..., clean_flow_steps: _Optional[int] = ...) -> None: ...

class Error(_message.Message):
    __slots__ = ("code", "message")
    CODE_FIELD_NUMBER: _ClassVar[int]
    MESSAGE_FIELD_NUMBER: _ClassVar[int]
    code: int
    message: str
    def __init__(self, code: _Optional[int] = ..., message: _Optional[str] = ...) -> None: ...

class Result(_message.Message):
    __slots__ = ("id", "error", "digest", "matches", "undecided", "steps", "bound", "ceiling", "step_nanos")
    ID_FIELD_NUMBER: _ClassVar[int]
    ERROR_FIELD_NUMBER: _ClassVar[int]
    DIGEST_FIELD_NUMBER: _ClassVar[int]
    MATCHES_FIELD_NUMBER: _ClassVar[int]
    UNDECIDED_FIELD_NUMBER: _ClassVar[int]
    STEPS_FIELD_NUMBER: _ClassVar[int]
    BOUND_FIELD_NUMBER: _ClassVar[int]
    CEILING_FIELD_NUMBER: _ClassVar[int]
    STEP_NANOS_FIELD_NUMBER: _ClassVar[int]
    id: int
    error: Error
    digest: str
    matches: _containers.RepeatedCompositeFieldContainer[RuleMatch]
    undecided: _containers.RepeatedCompositeFieldContainer[Undecided]
    steps: int
    bound: int
    ceiling: int
    step_nanos: int
    def __init__(self, id: _Optional[int] = ..., error: _Optional[_Union[Error, _Mapping]] = ..., digest: _Optional[str] = ..., matches: _Optional[_Iterable[_Union[RuleMatch, _Mapping]]] = ..., undecided: _Optional[_Iterable[_Union[Undecided, _Mapping]]] = ..., steps: _Optional[int] = ..., bound: _Optional[int] = ..., ceiling: _Optional[int] = ..., step_nanos: _Optional[int] = ...) -> None: ...

class FlowResult(_message.Message):
    __slots__ = ("flow", "digest", "matches", "undecided", "steps", "bound")
    FLOW_FIELD_NUMBER: _ClassVar[int]
    DIGEST_FIELD_NUMBER: _ClassVar[int]
    MATCHES_FIELD_NUMBER: _ClassVar[int]
    UNDECIDED_FIELD_NUMBER: _ClassVar[int]
    STEPS_FIELD_NUMBER: _ClassVar[int]
    BOUND_FIELD_NUMBER: _ClassVar[int]
    flow: Flow
    digest: str
    matches: _containers.RepeatedCompositeFieldContainer[RuleMatch]
    undecided: _containers.RepeatedCompositeFieldContainer[Undecided]
    steps: int
    bound: int
    def __init__(self, flow: _Optional[_Union[Flow, _Mapping]] = ..., digest: _Optional[str] = ..., matches: _Optional[_Iterable[_Union[RuleMatch, _Mapping]]] = ..., undecided: _Optional[_Iterable[_Union[Undecided, _Mapping]]] = ..., steps: _Optional[int] = ..., bound: _Optional[int] = ...) -> None: ...

class RuleMatch(_message.Message):
    __slots__ = ("rule", "message", "action", "buffer", "start", "end", "bound", "degree", "direction", "captures", "gid", "sid", "revision", "classtype", "priority", "variable", "anomaly_score", "evidence", "category")
    RULE_FIELD_NUMBER: _ClassVar[int]
    MESSAGE_FIELD_NUMBER: _ClassVar[int]
    ACTION_FIELD_NUMBER: _ClassVar[int]
    BUFFER_FIELD_NUMBER: _ClassVar[int]
    START_FIELD_NUMBER: _ClassVar[int]
    END_FIELD_NUMBER: _ClassVar[int]
    BOUND_FIELD_NUMBER: _ClassVar[int]
    DEGREE_FIELD_NUMBER: _ClassVar[int]
    DIRECTION_FIELD_NUMBER: _ClassVar[int]
    CAPTURES_FIELD_NUMBER: _ClassVar[int]
    GID_FIELD_NUMBER: _ClassVar[int]
    SID_FIELD_NUMBER: _ClassVar[int]
    REVISION_FIELD_NUMBER: _ClassVar[int]
    CLASSTYPE_FIELD_NUMBER: _ClassVar[int]
    PRIORITY_FIELD_NUMBER: _ClassVar[int]
    VARIABLE_FIELD_NUMBER: _ClassVar[int]
    ANOMALY_SCORE_FIELD_NUMBER: _ClassVar[int]
    EVIDENCE_FIELD_NUMBER: _ClassVar[int]
    CATEGORY_FIELD_NUMBER: _ClassVar[int]
    rule: str
    message: str
    action: str
    buffer: str
    start: int
    end: int
    bound: int
    degree: int
    direction: Direction
    captures: _containers.RepeatedCompositeFieldContainer[Span]
    gid: int
    sid: int
    revision: int
    classtype: str
    priority: int
    variable: str
    anomaly_score: int
    evidence: Evidence
    category: str
    def __init__(self, rule: _Optional[str] = ..., message: _Optional[str] = ..., action: _Optional[str] = ..., buffer: _Optional[str] = ..., start: _Optional[int] = ..., end: _Optional[int] = ..., bound: _Optional[int] = ..., degree: _Optional[int] = ..., direction: _Optional[_Union[Direction, str]] = ..., captures: _Optional[_Iterable[_Union[Span, _Mapping]]] = ..., gid: _Optional[int] = ..., sid: _Optional[int] = ..., revision: _Optional[int] = ..., classtype: _Optional[str] = ..., priority: _Optional[int] = ..., variable: _Optional[str] = ..., anomaly_score: _Optional[int] = ..., evidence: _Optional[_Union[Evidence, _Mapping]] = ..., category: _Optional[str] = ...) -> None: ...

class Evidence(_message.Message):
    __slots__ = ("service", "buffers", "matched", "metadata", "references")
    SERVICE_FIELD_NUMBER: _ClassVar[int]
    BUFFERS_FIELD_NUMBER: _ClassVar[int]
    MATCHED_FIELD_NUMBER: _ClassVar[int]
    METADATA_FIELD_NUMBER: _ClassVar[int]
    REFERENCES_FIELD_NUMBER: _ClassVar[int]
    service: str
    buffers: _containers.RepeatedCompositeFieldContainer[Buffer]
    matched: bytes
    metadata: _containers.RepeatedCompositeFieldContainer[MetadataEntry]
    references: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, service: _Optional[str] = ..., buffers: _Optional[_Iterable[_Union[Buffer, _Mapping]]] = ..., matched: _Optional[bytes] = ..., metadata: _Optional[_Iterable[_Union[MetadataEntry, _Mapping]]] = ..., references: _Optional[_Iterable[str]] = ...) -> None: ...

class MetadataEntry(_message.Message):
    __slots__ = ("key", "value")
    KEY_FIELD_NUMBER: _ClassVar[int]
    VALUE_FIELD_NUMBER: _ClassVar[int]
    key: str
    value: str
    def __init__(self, key: _Optional[str] = ..., value: _Optional[str] = ...) -> None: ...

class Span(_message.Message):
    __slots__ = ("start", "end")
    START_FIELD_NUMBER: _ClassVar[int]
    END_FIELD_NUMBER: _ClassVar[int]
    start: int
    end: int
    def __init__(self, start: _Optional[int] = ..., end: _Optional[int] = ...) -> None: ...

class Undecided(_message.Message):
    __slots__ = ("rule", "buffer", "cause", "detail", "packets")
    RULE_FIELD_NUMBER: _ClassVar[int]
    BUFFER_FIELD_NUMBER: _ClassVar[int]
    CAUSE_FIELD_NUMBER: _ClassVar[int]
    DETAIL_FIELD_NUMBER: _ClassVar[int]
    PACKETS_FIELD_NUMBER: _ClassVar[int]
    rule: str
    buffer: str
    cause: str
    detail: str
    packets: int
    def __init__(self, rule: _Optional[str] = ..., buffer: _Optional[str] = ..., cause: _Optional[str] = ..., detail: _Optional[str] = ..., packets: _Optional[int] = ...) -> None: ...

class ReportSensorRequest(_message.Message):
    __slots__ = ("sensor", "ruleset", "interfaces")
    SENSOR_FIELD_NUMBER: _ClassVar[int]
    RULESET_FIELD_NUMBER: _ClassVar[int]
    INTERFACES_FIELD_NUMBER: _ClassVar[int]
    sensor: str
    ruleset: str
    interfaces: _containers.RepeatedCompositeFieldContainer[InterfaceReport]
    def __init__(self, sensor: _Optional[str] = ..., ruleset: _Optional[str] = ..., interfaces: _Optional[_Iterable[_Union[InterfaceReport, _Mapping]]] = ...) -> None: ...

class InterfaceReport(_message.Message):
    __slots__ = ("name", "packets", "losses")
    NAME_FIELD_NUMBER: _ClassVar[int]
    PACKETS_FIELD_NUMBER: _ClassVar[int]
    LOSSES_FIELD_NUMBER: _ClassVar[int]
    name: str
    packets: int
    losses: _containers.RepeatedCompositeFieldContainer[Undecided]
    def __init__(self, name: _Optional[str] = ..., packets: _Optional[int] = ..., losses: _Optional[_Iterable[_Union[Undecided, _Mapping]]] = ...) -> None: ...

class ReportSensorResponse(_message.Message):
    __slots__ = ("sensor",)
    SENSOR_FIELD_NUMBER: _ClassVar[int]
    sensor: str
    def __init__(self, sensor: _Optional[str] = ...) -> None: ...

class ListSensorsRequest(_message.Message):
    __slots__ = ()
    def __init__(self) -> None: ...

class ListSensorsResponse(_message.Message):
    __slots__ = ("sensors",)
    SENSORS_FIELD_NUMBER: _ClassVar[int]
    sensors: _containers.RepeatedCompositeFieldContainer[Sensor]
    def __init__(self, sensors: _Optional[_Iterable[_Union[Sensor, _Mapping]]] = ...) -> None: ...

class Sensor(_message.Message):
    __slots__ = ("name", "ruleset", "last_contact_time", "payloads", "payload_bytes", "payloads_per_second", "bytes_per_second", "packets", "lost_packets")
    class LostPacketsEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: int
        def __init__(self, key: _Optional[str] = ..., value: _Optional[int] = ...) -> None: ...
    NAME_FIELD_NUMBER: _ClassVar[int]
    RULESET_FIELD_NUMBER: _ClassVar[int]
    LAST_CONTACT_TIME_FIELD_NUMBER: _ClassVar[int]
    PAYLOADS_FIELD_NUMBER: _ClassVar[int]
    PAYLOAD_BYTES_FIELD_NUMBER: _ClassVar[int]
    PAYLOADS_PER_SECOND_FIELD_NUMBER: _ClassVar[int]
    BYTES_PER_SECOND_FIELD_NUMBER: _ClassVar[int]
    PACKETS_FIELD_NUMBER: _ClassVar[int]
    LOST_PACKETS_FIELD_NUMBER: _ClassVar[int]
    name: str
    ruleset: str
    last_contact_time: _timestamp_pb2.Timestamp
    payloads: int
    payload_bytes: int
    payloads_per_second: float
    bytes_per_second: float
    packets: int
    lost_packets: _containers.ScalarMap[str, int]
    def __init__(self, name: _Optional[str] = ..., ruleset: _Optional[str] = ..., last_contact_time: _Optional[_Union[_timestamp_pb2.Timestamp, _Mapping]] = ..., payloads: _Optional[int] = ..., payload_bytes: _Optional[int] = ..., payloads_per_second: _Optional[float] = ..., bytes_per_second: _Optional[float] = ..., packets: _Optional[int] = ..., lost_packets: _Optional[_Mapping[str, int]] = ...) -> None: ...

class UploadRulesetRequest(_message.Message):
    __slots__ = ("header", "files", "patterns", "vars", "tuning")
    HEADER_FIELD_NUMBER: _ClassVar[int]
    FILES_FIELD_NUMBER: _ClassVar[int]
    PATTERNS_FIELD_NUMBER: _ClassVar[int]
    VARS_FIELD_NUMBER: _ClassVar[int]
    TUNING_FIELD_NUMBER: _ClassVar[int]
    header: UploadHeader
    files: _containers.RepeatedCompositeFieldContainer[File]
    patterns: _containers.RepeatedCompositeFieldContainer[Pattern]
    vars: File
    tuning: _containers.RepeatedCompositeFieldContainer[File]
    def __init__(self, header: _Optional[_Union[UploadHeader, _Mapping]] = ..., files: _Optional[_Iterable[_Union[File, _Mapping]]] = ..., patterns: _Optional[_Iterable[_Union[Pattern, _Mapping]]] = ..., vars: _Optional[_Union[File, _Mapping]] = ..., tuning: _Optional[_Iterable[_Union[File, _Mapping]]] = ...) -> None: ...

class UploadHeader(_message.Message):
    __slots__ = ("name", "options", "dry_run", "require_all", "report")
    NAME_FIELD_NUMBER: _ClassVar[int]
    OPTIONS_FIELD_NUMBER: _ClassVar[int]
    DRY_RUN_FIELD_NUMBER: _ClassVar[int]
    REQUIRE_ALL_FIELD_NUMBER: _ClassVar[int]
    REPORT_FIELD_NUMBER: _ClassVar[int]
    name: str
    options: CompileOptions
    dry_run: bool
    require_all: bool
    report: ReportQuery
    def __init__(self, name: _Optional[str] = ..., options: _Optional[_Union[CompileOptions, _Mapping]] = ..., dry_run: bool = ..., require_all: bool = ..., report: _Optional[_Union[ReportQuery, _Mapping]] = ...) -> None: ...

class CompileOptions(_message.Message):
    __slots__ = ("dialect", "literal_engine", "strict", "budget", "max_payload", "ceiling")
    DIALECT_FIELD_NUMBER: _ClassVar[int]
    LITERAL_ENGINE_FIELD_NUMBER: _ClassVar[int]
    STRICT_FIELD_NUMBER: _ClassVar[int]
    BUDGET_FIELD_NUMBER: _ClassVar[int]
    MAX_PAYLOAD_FIELD_NUMBER: _ClassVar[int]
    CEILING_FIELD_NUMBER: _ClassVar[int]
    dialect: str
    literal_engine: str
    strict: bool
    budget: int
    max_payload: int
    ceiling: int
    def __init__(self, dialect: _Optional[str] = ..., literal_engine: _Optional[str] = ..., strict: bool = ..., budget: _Optional[int] = ..., max_payload: _Optional[int] = ..., ceiling: _Optional[int] = ...) -> None: ...

class File(_message.Message):
    __slots__ = ("name", "data", "continued")
    NAME_FIELD_NUMBER: _ClassVar[int]
    DATA_FIELD_NUMBER: _ClassVar[int]
    CONTINUED_FIELD_NUMBER: _ClassVar[int]
    name: str
    data: bytes
    continued: bool
    def __init__(self, name: _Optional[str] = ..., data: _Optional[bytes] = ..., continued: bool = ...) -> None: ...

class Pattern(_message.Message):
    __slots__ = ("id", "regex", "literal", "regex_bytes", "flags")
    ID_FIELD_NUMBER: _ClassVar[int]
    REGEX_FIELD_NUMBER: _ClassVar[int]
    LITERAL_FIELD_NUMBER: _ClassVar[int]
    REGEX_BYTES_FIELD_NUMBER: _ClassVar[int]
    FLAGS_FIELD_NUMBER: _ClassVar[int]
    id: str
    regex: str
    literal: bytes
    regex_bytes: bytes
    flags: str
    def __init__(self, id: _Optional[str] = ..., regex: _Optional[str] = ..., literal: _Optional[bytes] = ..., regex_bytes: _Optional[bytes] = ..., flags: _Optional[str] = ...) -> None: ...

class UploadRulesetResponse(_message.Message):
    __slots__ = ("ruleset", "report")
    RULESET_FIELD_NUMBER: _ClassVar[int]
    REPORT_FIELD_NUMBER: _ClassVar[int]
    ruleset: Ruleset
    report: Report
    def __init__(self, ruleset: _Optional[_Union[Ruleset, _Mapping]] = ..., report: _Optional[_Union[Report, _Mapping]] = ...) -> None: ...

class Ruleset(_message.Message):
    __slots__ = ("digest", "options", "dialect", "ok_rules", "review_rules", "refused_rules", "size", "steps", "memory", "skipped_files", "warnings", "ceiling", "step_nanos", "tuning")
    DIGEST_FIELD_NUMBER: _ClassVar[int]
    OPTIONS_FIELD_NUMBER: _ClassVar[int]
    DIALECT_FIELD_NUMBER: _ClassVar[int]
    OK_RULES_FIELD_NUMBER: _ClassVar[int]
    REVIEW_RULES_FIELD_NUMBER: _ClassVar[int]
    REFUSED_RULES_FIELD_NUMBER: _ClassVar[int]
    SIZE_FIELD_NUMBER: _ClassVar[int]
    STEPS_FIELD_NUMBER: _ClassVar[int]
    MEMORY_FIELD_NUMBER: _ClassVar[int]
    SKIPPED_FILES_FIELD_NUMBER: _ClassVar[int]
    WARNINGS_FIELD_NUMBER: _ClassVar[int]
    CEILING_FIELD_NUMBER: _ClassVar[int]
    STEP_NANOS_FIELD_NUMBER: _ClassVar[int]
    TUNING_FIELD_NUMBER: _ClassVar[int]
    digest: str
    options: CompileOptions
    dialect: str
    ok_rules: int
    review_rules: int
    refused_rules: int
    size: int
    steps: Bound
    memory: Bound
    skipped_files: _containers.RepeatedScalarFieldContainer[str]
    warnings: _containers.RepeatedScalarFieldContainer[str]
    ceiling: int
    step_nanos: int
    tuning: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, digest: _Optional[str] = ..., options: _Optional[_Union[CompileOptions, _Mapping]] = ..., dialect: _Optional[str] = ..., ok_rules: _Optional[int] = ..., review_rules: _Optional[int] = ..., refused_rules: _Optional[int] = ..., size: _Optional[int] = ..., steps: _Optional[_Union[Bound, _Mapping]] = ..., memory: _Optional[_Union[Bound, _Mapping]] = ..., skipped_files: _Optional[_Iterable[str]] = ..., warnings: _Optional[_Iterable[str]] = ..., ceiling: _Optional[int] = ..., step_nanos: _Optional[int] = ..., tuning: _Optional[_Iterable[str]] = ...) -> None: ...

class Bound(_message.Message):
    __slots__ = ("formula", "degree", "coefficients")
    FORMULA_FIELD_NUMBER: _ClassVar[int]
    DEGREE_FIELD_NUMBER: _ClassVar[int]
    COEFFICIENTS_FIELD_NUMBER: _ClassVar[int]
    formula: str
    degree: int
    coefficients: _containers.RepeatedScalarFieldContainer[int]
    def __init__(self, formula: _Optional[str] = ..., degree: _Optional[int] = ..., coefficients: _Optional[_Iterable[int]] = ...) -> None: ...

class ReportQuery(_message.Message):
    __slots__ = ("statuses", "omit_artifacts", "page_size", "page_token")
    STATUSES_FIELD_NUMBER: _ClassVar[int]
    OMIT_ARTIFACTS_FIELD_NUMBER: _ClassVar[int]
    PAGE_SIZE_FIELD_NUMBER: _ClassVar[int]
    PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    statuses: _containers.RepeatedScalarFieldContainer[RuleStatus]
    omit_artifacts: bool
    page_size: int
    page_token: str
    def __init__(self, statuses: _Optional[_Iterable[_Union[RuleStatus, str]]] = ..., omit_artifacts: bool = ..., page_size: _Optional[int] = ..., page_token: _Optional[str] = ...) -> None: ...

class Report(_message.Message):
    __slots__ = ("rules", "artifacts", "next_page_token")
    RULES_FIELD_NUMBER: _ClassVar[int]
    ARTIFACTS_FIELD_NUMBER: _ClassVar[int]
    NEXT_PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    rules: _containers.RepeatedCompositeFieldContainer[RuleReport]
    artifacts: _containers.RepeatedCompositeFieldContainer[Artifact]
    next_page_token: str
    def __init__(self, rules: _Optional[_Iterable[_Union[RuleReport, _Mapping]]] = ..., artifacts: _Optional[_Iterable[_Union[Artifact, _Mapping]]] = ..., next_page_token: _Optional[str] = ...) -> None: ...

class RuleReport(_message.Message):
    __slots__ = ("rule", "file", "line", "status", "reason", "message", "steps", "memory")
    RULE_FIELD_NUMBER: _ClassVar[int]
    FILE_FIELD_NUMBER: _ClassVar[int]
    LINE_FIELD_NUMBER: _ClassVar[int]
    STATUS_FIELD_NUMBER: _ClassVar[int]
    REASON_FIELD_NUMBER: _ClassVar[int]
    MESSAGE_FIELD_NUMBER: _ClassVar[int]
    STEPS_FIELD_NUMBER: _ClassVar[int]
    MEMORY_FIELD_NUMBER: _ClassVar[int]
    rule: str
    file: str
    line: int
    status: RuleStatus
    reason: str
    message: str
    steps: Bound
    memory: Bound
    def __init__(self, rule: _Optional[str] = ..., file: _Optional[str] = ..., line: _Optional[int] = ..., status: _Optional[_Union[RuleStatus, str]] = ..., reason: _Optional[str] = ..., message: _Optional[str] = ..., steps: _Optional[_Union[Bound, _Mapping]] = ..., memory: _Optional[_Union[Bound, _Mapping]] = ...) -> None: ...

class Artifact(_message.Message):
    __slots__ = ("name", "engine", "size", "reason")
    NAME_FIELD_NUMBER: _ClassVar[int]
    ENGINE_FIELD_NUMBER: _ClassVar[int]
    SIZE_FIELD_NUMBER: _ClassVar[int]
    REASON_FIELD_NUMBER: _ClassVar[int]
    name: str
    engine: str
    size: int
    reason: str
    def __init__(self, name: _Optional[str] = ..., engine: _Optional[str] = ..., size: _Optional[int] = ..., reason: _Optional[str] = ...) -> None: ...

class GetRulesetRequest(_message.Message):
    __slots__ = ("ruleset", "report")
    RULESET_FIELD_NUMBER: _ClassVar[int]
    REPORT_FIELD_NUMBER: _ClassVar[int]
    ruleset: str
    report: ReportQuery
    def __init__(self, ruleset: _Optional[str] = ..., report: _Optional[_Union[ReportQuery, _Mapping]] = ...) -> None: ...

class GetRulesetResponse(_message.Message):
    __slots__ = ("ruleset", "report", "named")
    RULESET_FIELD_NUMBER: _ClassVar[int]
    REPORT_FIELD_NUMBER: _ClassVar[int]
    NAMED_FIELD_NUMBER: _ClassVar[int]
    ruleset: Ruleset
    report: Report
    named: NamedRuleset
    def __init__(self, ruleset: _Optional[_Union[Ruleset, _Mapping]] = ..., report: _Optional[_Union[Report, _Mapping]] = ..., named: _Optional[_Union[NamedRuleset, _Mapping]] = ...) -> None: ...

class NamedRuleset(_message.Message):
    __slots__ = ("name", "digest", "versions", "from_files")
    NAME_FIELD_NUMBER: _ClassVar[int]
    DIGEST_FIELD_NUMBER: _ClassVar[int]
    VERSIONS_FIELD_NUMBER: _ClassVar[int]
    FROM_FILES_FIELD_NUMBER: _ClassVar[int]
    name: str
    digest: str
    versions: _containers.RepeatedCompositeFieldContainer[Version]
    from_files: bool
    def __init__(self, name: _Optional[str] = ..., digest: _Optional[str] = ..., versions: _Optional[_Iterable[_Union[Version, _Mapping]]] = ..., from_files: bool = ...) -> None: ...

class Version(_message.Message):
    __slots__ = ("digest", "upload_time")
    DIGEST_FIELD_NUMBER: _ClassVar[int]
    UPLOAD_TIME_FIELD_NUMBER: _ClassVar[int]
    digest: str
    upload_time: _timestamp_pb2.Timestamp
    def __init__(self, digest: _Optional[str] = ..., upload_time: _Optional[_Union[_timestamp_pb2.Timestamp, _Mapping]] = ...) -> None: ...

class ListRulesetsRequest(_message.Message):
    __slots__ = ("page_size", "page_token")
    PAGE_SIZE_FIELD_NUMBER: _ClassVar[int]
    PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    page_size: int
    page_token: str
    def __init__(self, page_size: _Optional[int] = ..., page_token: _Optional[str] = ...) -> None: ...

class ListRulesetsResponse(_message.Message):
    __slots__ = ("rulesets", "next_page_token")
    RULESETS_FIELD_NUMBER: _ClassVar[int]
    NEXT_PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    rulesets: _containers.RepeatedCompositeFieldContainer[NamedRuleset]
    next_page_token: str
    def __init__(self, rulesets: _Optional[_Iterable[_Union[NamedRuleset, _Mapping]]] = ..., next_page_token: _Optional[str] = ...) -> None: ...

class RollbackRulesetRequest(_message.Message):
    __slots__ = ("name", "digest")
    NAME_FIELD_NUMBER: _ClassVar[int]
    DIGEST_FIELD_NUMBER: _ClassVar[int]
    name: str
    digest: str
    def __init__(self, name: _Optional[str] = ..., digest: _Optional[str] = ...) -> None: ...

class RollbackRulesetResponse(_message.Message):
    __slots__ = ("named",)
    NAMED_FIELD_NUMBER: _ClassVar[int]
    named: NamedRuleset
    def __init__(self, named: _Optional[_Union[NamedRuleset, _Mapping]] = ...) -> None: ...

class DeleteRulesetRequest(_message.Message):
    __slots__ = ("ruleset",)
    RULESET_FIELD_NUMBER: _ClassVar[int]
    ruleset: str
    def __init__(self, ruleset: _Optional[str] = ...) -> None: ...

class DeleteRulesetResponse(_message.Message):
    __slots__ = ()
    def __init__(self) -> None: ...

class ExplainRuleRequest(_message.Message):
    __slots__ = ("ruleset", "rule")
    RULESET_FIELD_NUMBER: _ClassVar[int]
    RULE_FIELD_NUMBER: _ClassVar[int]
    ruleset: str
    rule: str
    def __init__(self, ruleset: _Optional[str] = ..., rule: _Optional[str] = ...) -> None: ...

class ExplainRuleResponse(_message.Message):
    __slots__ = ("digest", "rule", "dialect", "text", "header", "tests", "literals", "artifacts", "regexes", "notes", "ceiling", "step_nanos")
    DIGEST_FIELD_NUMBER: _ClassVar[int]
    RULE_FIELD_NUMBER: _ClassVar[int]
    DIALECT_FIELD_NUMBER: _ClassVar[int]
    TEXT_FIELD_NUMBER: _ClassVar[int]
    HEADER_FIELD_NUMBER: _ClassVar[int]
    TESTS_FIELD_NUMBER: _ClassVar[int]
    LITERALS_FIELD_NUMBER: _ClassVar[int]
    ARTIFACTS_FIELD_NUMBER: _ClassVar[int]
    REGEXES_FIELD_NUMBER: _ClassVar[int]
    NOTES_FIELD_NUMBER: _ClassVar[int]
    CEILING_FIELD_NUMBER: _ClassVar[int]
    STEP_NANOS_FIELD_NUMBER: _ClassVar[int]
    digest: str
    rule: RuleReport
    dialect: str
    text: str
    header: str
    tests: _containers.RepeatedCompositeFieldContainer[RuleTest]
    literals: _containers.RepeatedCompositeFieldContainer[RuleLiteral]
    artifacts: _containers.RepeatedCompositeFieldContainer[Artifact]
    regexes: _containers.RepeatedCompositeFieldContainer[RegexExplanation]
    notes: _containers.RepeatedScalarFieldContainer[str]
    ceiling: int
    step_nanos: int
    def __init__(self, digest: _Optional[str] = ..., rule: _Optional[_Union[RuleReport, _Mapping]] = ..., dialect: _Optional[str] = ..., text: _Optional[str] = ..., header: _Optional[str] = ..., tests: _Optional[_Iterable[_Union[RuleTest, _Mapping]]] = ..., literals: _Optional[_Iterable[_Union[RuleLiteral, _Mapping]]] = ..., artifacts: _Optional[_Iterable[_Union[Artifact, _Mapping]]] = ..., regexes: _Optional[_Iterable[_Union[RegexExplanation, _Mapping]]] = ..., notes: _Optional[_Iterable[str]] = ..., ceiling: _Optional[int] = ..., step_nanos: _Optional[int] = ...) -> None: ...

class RuleTest(_message.Message):
    __slots__ = ("text", "buffer")
    TEXT_FIELD_NUMBER: _ClassVar[int]
    BUFFER_FIELD_NUMBER: _ClassVar[int]
    text: str
    buffer: str
    def __init__(self, text: _Optional[str] = ..., buffer: _Optional[str] = ...) -> None: ...

class RuleLiteral(_message.Message):
    __slots__ = ("data", "buffer", "caseless")
    DATA_FIELD_NUMBER: _ClassVar[int]
    BUFFER_FIELD_NUMBER: _ClassVar[int]
    CASELESS_FIELD_NUMBER: _ClassVar[int]
    data: bytes
    buffer: str
    caseless: bool
    def __init__(self, data: _Optional[bytes] = ..., buffer: _Optional[str] = ..., caseless: bool = ...) -> None: ...

class RegexExplanation(_message.Message):
    __slots__ = ("expression", "engine", "reason", "steps", "degree", "cause", "advice", "dot", "stages")
    EXPRESSION_FIELD_NUMBER: _ClassVar[int]
    ENGINE_FIELD_NUMBER: _ClassVar[int]
    REASON_FIELD_NUMBER: _ClassVar[int]
    STEPS_FIELD_NUMBER: _ClassVar[int]
    DEGREE_FIELD_NUMBER: _ClassVar[int]
    CAUSE_FIELD_NUMBER: _ClassVar[int]
    ADVICE_FIELD_NUMBER: _ClassVar[int]
    DOT_FIELD_NUMBER: _ClassVar[int]
    STAGES_FIELD_NUMBER: _ClassVar[int]
    expression: str
    engine: str
    reason: str
    steps: str
    degree: int
    cause: str
    advice: str
    dot: str
    stages: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, expression: _Optional[str] = ..., engine: _Optional[str] = ..., reason: _Optional[str] = ..., steps: _Optional[str] = ..., degree: _Optional[int] = ..., cause: _Optional[str] = ..., advice: _Optional[str] = ..., dot: _Optional[str] = ..., stages: _Optional[_Iterable[str]] = ...) -> None: ...
