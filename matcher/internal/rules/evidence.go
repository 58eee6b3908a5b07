package rules

import (
	"bytes"
	"maps"
	"slices"

	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/cost"
	"github.com/matchbound/matchbound/internal/program"
	"github.com/matchbound/matchbound/internal/protocol"
	"github.com/matchbound/matchbound/internal/protocol/catalog"
	"github.com/matchbound/matchbound/internal/protocol/dns"
	"github.com/matchbound/matchbound/internal/protocol/http"
	"github.com/matchbound/matchbound/internal/protocol/http1"
	"github.com/matchbound/matchbound/internal/protocol/tls"
	"github.com/matchbound/matchbound/internal/rulevm"
	"github.com/matchbound/matchbound/matcher/internal/verdict"
)

// Evidence is gathered only once a rule has matched, so other payloads pay nothing for it.
const (
	// maxPartBytes limits one buffer, and maxEvidenceBytes all those of a match.
	maxPartBytes, maxEvidenceBytes = 2 << 10, 8 << 10
	// maxEvidenceSteps limits the work for one match. Under a ceiling it is also
	// held to one in evidenceShare of the steps left, since verdicts matter more.
	maxEvidenceSteps, evidenceShare = 1 << 17, 4
	// partSteps allocates a part, beside copying it.
	partSteps = 4
	// maxReread is the most bytes of one direction that are parsed again.
	maxReread = 8 << 10
	// rereadMargin covers what a session charges before it looks at its limit.
	rereadMargin = 256
	// wholeDNSMessage names a part that is no buffer of rules.
	wholeDNSMessage = "dns.message"
)

// exhibits lists the buffers that are evidence, by the direction of their message.
var exhibits = [2][]buffer.ID{
	buffer.ToServer: {
		http.Method, http.HostRaw, http.URIRaw, http.Version, http.UserAgent, http.Referer,
		dns.Query, tls.SNI, tls.JA3Hash, tls.JA3String, tls.JA4Hash,
	},
	buffer.ToClient: {
		http.StatCode, http.ContentType, http.Location, dns.AnswerName,
		tls.Version, tls.CertSubject, tls.CertIssuer, tls.CertSerial, tls.CertFingerprint, tls.CertNotBefore, tls.CertNotAfter,
		tls.JA3SHash, tls.JA3SString,
	},
}

var exhibited = buffer.SetOf(exhibits[0]...).Union(buffer.SetOf(exhibits[1]...))

// gatherEvidence describes what the rule that has just matched was judged on.
// What the steps do not suffice for is left out.
func (e *engine) gatherEvidence(text *subject) verdict.EvidenceID {
	if !e.call.WantsEvidence || len(e.call.Evidence) == verdict.MaxEvidence {
		return 0
	}
	meter := &e.meter.Meter
	before := meter.Steps
	former := meter.Allow(min(maxEvidenceSteps, meter.Left()/evidenceShare))
	matched := copyWithin(meter, e.machine.Quote())
	found := verdict.Evidence{Service: e.flow.service()}
	switch guessed := e.guessed[text.direction]; {
	case text.tx != nil:
		found.Parts = describe(text.tx, meter)
	case guessed != 0:
		found = e.call.Evidence[guessed-1]
	default:
		found = e.guessTransaction(text)
	}
	found.Variables = e.describeVariables(found.Parts, meter)
	meter.Limit, found.Matched = former, matched
	e.machine.Deriving += meter.Steps - before // It is no part of the rule's own bound.
	e.call.AddBound(maxEvidenceSteps)
	id := e.call.AddEvidence(found)
	if text.tx == nil {
		e.guessed[text.direction] = id
	}
	return id
}

func copyWithin(meter *cost.Meter, data []byte) []byte {
	steps := uint64(partSteps + protocol.CopySteps(len(data)))
	if len(data) == 0 || !meter.Affords(steps) {
		return nil
	}
	meter.Steps += steps
	return bytes.Clone(data)
}

// describe copies the exhibits of a transaction, whose session counts on meter.
func describe(tx *protocol.Transaction, meter *cost.Meter) (parts []verdict.Part) {
	room, limit := maxEvidenceBytes, meter.Limit
	add := func(name string, data []byte) {
		data = copyWithin(meter, data[:min(len(data), maxPartBytes, room)])
		if data != nil {
			parts, room = append(parts, verdict.Part{Name: name, Data: data}), room-len(data)
		}
	}
	for direction := range buffer.Direction(2) {
		// A buffer that is derived before its head is whole would stay absent for the rules.
		if !tx.Side(direction).HasHead() {
			continue
		}
		for _, id := range exhibits[direction] {
			if !tx.Has(id) {
				continue
			}
			data, _ := tx.Get(buffer.Ref{ID: id}, direction, 0)
			meter.Limit = limit // Get lowers it for a buffer that costs too much.
			add(catalog.Table.Name(id), data)
		}
		if tx.Protocol().Service == dns.Service {
			add(wholeDNSMessage, tx.Side(direction).Whole)
		}
	}
	return parts
}

// describeVariables copies those of the alert, the packet and the flow, in the room that the other parts leave.
func (e *engine) describeVariables(others []verdict.Part, meter *cost.Meter) (parts []verdict.Part) {
	count := len(e.machine.Captures) + len(e.input.variables) + len(e.flow.variables)
	steps := uint64(count*partSteps) + rulevm.SortSteps(count)
	if count == 0 || !meter.Affords(steps) {
		return nil
	}
	meter.Steps += steps
	values := make(map[string][]byte, count)
	maps.Copy(values, e.flow.variables)
	maps.Copy(values, e.input.variables)
	for _, capture := range e.machine.Captures {
		values[capture.Name.Value()] = capture.Value
	}
	room := maxEvidenceBytes
	for _, part := range others {
		room -= len(part.Data)
	}
	for _, name := range slices.Sorted(maps.Keys(values)) {
		data := copyWithin(meter, values[name][:min(len(values[name]), maxPartBytes, room)])
		if data != nil {
			parts, room = append(parts, verdict.Part{Name: name, Data: data}), room-len(data)
		}
	}
	return parts
}

// guessTransaction finds the transaction of raw bytes, if there is only one that they can belong to.
func (e *engine) guessTransaction(text *subject) verdict.Evidence {
	f := e.flow
	if !f.rules.UsesServices {
		found := e.reread(text, f.ends.Service, false)
		if found.Service == buffer.Unknown && f.streams[text.direction].turn > 0 {
			found = e.reread(text, buffer.Unknown, true)
		}
		return found
	}
	service := f.session.Service()
	tx := f.session.Sole(text.direction, &e.meter.Meter)
	switch {
	case tx != nil:
		return verdict.Evidence{Service: service, Parts: describe(tx, &e.meter.Meter)}
	case service == http1.Protocol.Service || service == dns.Service: // Their transactions end before the raw bytes are judged.
		return verdict.Evidence{Service: service, Parts: e.reread(text, service, false).Parts}
	}
	return verdict.Evidence{Service: service}
}

// rereader parses bytes that the flow's own session has done with, or never read.
type rereader struct {
	config  protocol.Config
	session protocol.Session
	meter   cost.Meter
	// ended counts the messages of each direction.
	ended [2]int
	parts []verdict.Part
}

// Inspect implements protocol.Sink.
func (r *rereader) Inspect(event protocol.Event) {
	if event.Kind != protocol.Done {
		return
	}
	r.ended[event.Dir]++
	r.parts = nil
	if max(r.ended[0], r.ended[1]) == 1 {
		r.parts = describe(event.Tx, &r.meter)
	}
}

// reread parses the latest turn of each end, up to that of text, or else the start of the flow.
func (e *engine) reread(text *subject, service buffer.Service, fromStart bool) verdict.Evidence {
	left := e.meter.Left()
	if left <= 2*rereadMargin {
		return verdict.Evidence{Service: service}
	}
	if e.rereader == nil {
		e.rereader = new(rereader)
	}
	f, r := e.flow, e.rereader
	r.meter, r.ended, r.parts = cost.Meter{Limit: left - rereadMargin}, [2]int{}, nil
	r.config = protocol.Config{Table: catalog.Table, Dialect: f.rules.Dialect, Keeps: exhibited}
	// A datagram shows its own direction: a reply whose query was not seen seems to come from a client.
	datagram := f.ends.Protocol != program.TCP
	r.session.Reset(&r.config, protocol.Flow{
		Datagram: datagram, ClientPort: f.ends.Client.Port(), ServerPort: f.ends.Server.Port(),
		Service: service, Undirected: f.ends.Unknown || datagram,
	})
	for direction := range text.direction + 1 {
		data := f.streams[direction].heldFrom(fromStart)
		if len(data) == 0 && direction == text.direction && !fromStart {
			data = text.raw
		}
		r.session.Feed(direction, data[:min(len(data), maxReread)], &r.meter, r)
	}
	r.session.End(&r.meter, r)
	e.meter.Steps += r.meter.Steps
	return verdict.Evidence{Service: r.session.Service(), Parts: r.parts}
}

// heldFrom returns the bytes since the stream's start, or its latest turn's, unless the first of them is gone.
func (s *stream) heldFrom(start bool) []byte {
	offset := s.turn
	if start {
		offset = 0
	}
	if offset < s.base || offset > s.end() {
		return nil
	}
	return s.since(offset).raw
}
