// Package eve writes events as lines of Suricata's EVE JSON, so that the tools
// built for its logs read Matchbound's too.
//
// Whatever Suricata has no field for stands under the key "matchbound".
package eve

import (
	"cmp"
	"encoding/json"
	"io"
	"net"
	"net/netip"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/usertext"
	pb "github.com/matchbound/matchbound/proto/matchbound/v1"
)

// Origin says when and where an event happened. Fields left zero are omitted.
type Origin struct {
	Time time.Time
	// FlowID is shared by the events of one flow. Only its low 53 bits are
	// written, since many readers hold JSON numbers as floats.
	FlowID uint64
	// Client and Server are the flow's ends. ToClient says that the server sent
	// the bytes, which makes it the event's source.
	Client, Server netip.AddrPort
	ToClient       bool
	// Protocol is the IP protocol number, and Service a name such as "http".
	Protocol uint8
	Service  string
	// Input names the file that the bytes came from, and Form what they were decoded from.
	Input, Form string
	// Sensor names the client that saw them, and Interface where it did.
	Sensor, Interface string
	// Ruleset is the digest of the ruleset that judged them.
	Ruleset string
	// Blocked says that the event stopped the traffic.
	Blocked bool
	HTTP    *HTTP
	Packet  Packet
}

// Packet is what an event says of the packet that brought it on.
type Packet struct {
	// Frame is its number in a capture file, or 0.
	Frame              uint64
	IsICMP             bool
	ICMPType, ICMPCode uint8
}

// HTTP describes the request that an event belongs to.
type HTTP struct {
	Hostname  string `json:"hostname,omitempty"`
	Port      uint16 `json:"http_port,omitempty"`
	URL       string `json:"url,omitempty"`
	UserAgent string `json:"http_user_agent,omitempty"`
	Method    string `json:"http_method,omitempty"`
	Referer   string `json:"http_refer,omitempty"`
	Protocol  string `json:"protocol,omitempty"`
	// These are the response's.
	Status      uint16 `json:"status,omitempty"`
	ContentType string `json:"http_content_type,omitempty"`
	Redirect    string `json:"redirect,omitempty"`
}

// SetHost fills Hostname and Port from a Host header. An IPv6 address keeps its
// brackets, and whatever is not a port stays in the name.
func (h *HTTP) SetHost(host string) {
	h.Hostname, h.Port = host, 0
	name, digits, err := net.SplitHostPort(host)
	if err != nil || name == "" {
		return
	}
	port, err := strconv.ParseUint(digits, 10, 16)
	if err == nil || digits == "" {
		h.Hostname, h.Port = strings.TrimSuffix(host, ":"+digits), uint16(port)
	}
}

// Alert is one rule's match.
type Alert struct {
	// Rule is the id that all other output uses, and Action the rule's own.
	Rule, Action       string
	GID, SID, Revision uint32
	Message, Class     string
	Priority           int
	Buffer             string
	Start, End         int64
	Bound              uint64
	// Variable and AnomalyScore are a SecLang rule's.
	Variable     string
	AnomalyScore int64
	Place
	// Evidence may be nil.
	Evidence *pb.Evidence
}

// Place says where in a file a match starts. Fields left zero are omitted.
type Place struct {
	Line   int64 `json:"line,omitempty"`
	Column int64 `json:"column,omitempty"`
	// Text is what matched.
	Text string `json:"text,omitempty"`
}

// Undecided is a verdict that could not be reached. Suricata has no such event;
// its event_type is "undecided".
type Undecided struct {
	// Rule is empty when every rule that reads Buffer is affected.
	Rule   string `json:"rule,omitempty"`
	Buffer string `json:"buffer,omitempty"`
	Cause  string `json:"cause"`
	Detail string `json:"detail,omitempty"`
	// Packets is the number that a sensor lost.
	Packets uint64 `json:"packets,omitempty"`
}

// Writer writes each event as one line, in one call of Write. Text is escaped,
// so none can begin a line of its own. It is safe for concurrent use.
type Writer struct {
	mu  sync.Mutex
	out io.Writer
}

// NewWriter returns a Writer that writes to out.
func NewWriter(out io.Writer) *Writer { return &Writer{out: usertext.JSONWriter(out)} }

// Alert writes an event of type "alert".
func (w *Writer) Alert(origin *Origin, alert *Alert) error {
	event := newLine(origin, "alert")
	event.Alert = &alertFields{
		Action: "allowed", GID: alert.GID, SID: alert.SID, Revision: alert.Revision,
		Signature: alert.Message, Category: alert.Class, Severity: alert.Priority,
	}
	if alert.Evidence != nil {
		event.addEvidence(alert.Evidence)
	}
	if origin.Blocked {
		event.Alert.Action = "blocked"
	}
	event.Own.matchFields = &matchFields{
		Rule: alert.Rule, Action: alert.Action, Buffer: alert.Buffer,
		Start: alert.Start, End: alert.End, Bound: alert.Bound, Variable: alert.Variable, AnomalyScore: alert.AnomalyScore,
		Place: alert.Place,
	}
	return w.write(event)
}

func (l *line) addEvidence(evidence *pb.Evidence) {
	found := exhibitsOf(evidence)
	l.Service, l.HTTP, l.DNS, l.TLS = cmp.Or(evidence.Service, l.Service), cmp.Or(l.HTTP, found.http()), found.dns(), found.tls()
	l.Variables, l.Alert.Context = found.variables(), found.inScope(buffer.AlertScope)
	l.Payload, l.Printable = evidence.Matched, printable(evidence.Matched)
	l.Alert.References, l.Alert.Metadata = links(evidence.References), map[string][]string{}
	for _, entry := range evidence.Metadata {
		l.Alert.Metadata[entry.Key] = append(l.Alert.Metadata[entry.Key], entry.Value)
	}
}

// Undecided writes an event of type "undecided".
func (w *Writer) Undecided(origin *Origin, undecided *Undecided) error {
	event := newLine(origin, "undecided")
	event.Undecided = undecided
	return w.write(event)
}

func (w *Writer) write(event *line) error {
	w.mu.Lock()
	defer w.mu.Unlock()
	// An Encoder keeps its first error, and a log must recover from a full disk.
	encoder := json.NewEncoder(w.out)
	encoder.SetEscapeHTML(false)
	return encoder.Encode(event)
}

type line struct {
	Timestamp   string          `json:"timestamp"`
	FlowID      uint64          `json:"flow_id,omitempty"`
	Frame       uint64          `json:"pcap_cnt,omitempty"`
	Interface   string          `json:"in_iface,omitempty"`
	Type        string          `json:"event_type"`
	SourceIP    netip.Addr      `json:"src_ip,omitzero"`
	SourcePort  uint16          `json:"src_port,omitempty"`
	DestIP      netip.Addr      `json:"dest_ip,omitzero"`
	DestPort    uint16          `json:"dest_port,omitempty"`
	Protocol    string          `json:"proto,omitempty"`
	ICMPType    *uint8          `json:"icmp_type,omitempty"`
	ICMPCode    *uint8          `json:"icmp_code,omitempty"`
	CommunityID string          `json:"community_id,omitempty"`
	Service     string          `json:"app_proto,omitempty"`
	Direction   string          `json:"direction,omitempty"`
	Alert       *alertFields    `json:"alert,omitempty"`
	Undecided   *Undecided      `json:"undecided,omitempty"`
	Variables   *variableFields `json:"metadata,omitempty"`
	HTTP        *HTTP           `json:"http,omitempty"`
	DNS         *dnsFields      `json:"dns,omitempty"`
	TLS         *tlsFields      `json:"tls,omitempty"`
	Payload     []byte          `json:"payload,omitempty"`
	Printable   string          `json:"payload_printable,omitempty"`
	Sensor      string          `json:"host,omitempty"`
	Own         ownFields       `json:"matchbound"`
}

type alertFields struct {
	Action    string `json:"action"`
	GID       uint32 `json:"gid"`
	SID       uint32 `json:"signature_id"`
	Revision  uint32 `json:"rev"`
	Signature string `json:"signature"`
	Category  string `json:"category"`
	Severity  int    `json:"severity"`

	Metadata   map[string][]string `json:"metadata,omitempty"`
	References []string            `json:"references,omitempty"`
	Context    map[string]string   `json:"context,omitempty"`
}

type ownFields struct {
	*matchFields
	Blocked bool   `json:"blocked,omitempty"`
	Input   string `json:"source,omitempty"`
	Form    string `json:"form,omitempty"`
	Ruleset string `json:"ruleset,omitempty"`
}

type matchFields struct {
	Rule   string `json:"rule"`
	Action string `json:"action"`
	Buffer string `json:"buffer"`
	Start  int64  `json:"start"`
	End    int64  `json:"end"`
	Bound  uint64 `json:"bound"`

	Variable     string `json:"variable,omitempty"`
	AnomalyScore int64  `json:"anomaly_score,omitempty"`
	Place
}

const timeLayout = "2006-01-02T15:04:05.000000-0700"

func newLine(origin *Origin, eventType string) *line {
	when := origin.Time
	if when.IsZero() {
		when = time.Now()
	}
	source, dest, direction := origin.Client, origin.Server, "to_server"
	if origin.ToClient {
		source, dest, direction = dest, source, "to_client"
	}
	if origin.Protocol == 0 {
		direction = ""
	}
	event := &line{
		Timestamp: when.UTC().Format(timeLayout), FlowID: origin.FlowID & (1<<53 - 1), Type: eventType,
		SourceIP: source.Addr(), SourcePort: source.Port(), DestIP: dest.Addr(), DestPort: dest.Port(),
		Protocol: protocolName(origin.Protocol), Service: origin.Service, Direction: direction, HTTP: origin.HTTP,
		Sensor: origin.Sensor, Interface: origin.Interface,
		Frame: origin.Packet.Frame, CommunityID: communityID(origin.Protocol, source, dest, origin.Packet),
		Own: ownFields{Blocked: origin.Blocked, Input: origin.Input, Form: origin.Form, Ruleset: origin.Ruleset},
	}
	if packet := &origin.Packet; packet.IsICMP {
		event.ICMPType, event.ICMPCode = &packet.ICMPType, &packet.ICMPCode
	}
	return event
}

func protocolName(number uint8) string {
	switch number {
	case 0:
		return ""
	case icmp:
		return "ICMP"
	case tcp:
		return "TCP"
	case udp:
		return "UDP"
	case icmpv6:
		return "IPv6-ICMP"
	}
	return strconv.Itoa(int(number))
}
