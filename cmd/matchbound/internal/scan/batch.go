package scan

import (
	"slices"
	"unsafe"

	"github.com/matchbound/matchbound/matcher"
)

// Batch holds copies of a capture's payloads, on their way to another goroutine. The zero value is empty.
//
// A cache line that two cores use is dear, so a batch is small, and its reader writes nothing to it.
type Batch struct {
	entries []entry
	flows   []matcher.Flow
	// bytes holds the headers and the data of each entry in turn.
	bytes []byte
}

// entry is a payload and what it points to. Its slices only give their lengths.
type entry struct {
	payload matcher.Payload
	packet  matcher.Packet
	flow    int
}

// Len returns the number of payloads.
func (b *Batch) Len() int { return len(b.entries) }

// Size returns the bytes of memory that the copies take.
func (b *Batch) Size() int {
	return len(b.bytes) + len(b.entries)*int(unsafe.Sizeof(entry{})) + len(b.flows)*int(unsafe.Sizeof(matcher.Flow{}))
}

// Add copies a payload, which must have a flow.
func (b *Batch) Add(p *matcher.Payload) {
	last := len(b.entries)
	b.entries = withRoom(b.entries, 1)[:last+1]
	e := &b.entries[last]
	e.payload = *p
	b.flows, e.flow = withFlow(b.flows, p.Flow)
	if p.Packet != nil {
		e.packet = *p.Packet
		b.bytes = append(b.bytes, p.Packet.IPOptions...)
		b.bytes = append(b.bytes, p.Packet.IPHeader...)
		b.bytes = append(b.bytes, p.Packet.TransportHeader...)
	}
	b.bytes = append(withRoom(b.bytes, len(p.Data)), p.Data...)
}

// withRoom doubles a full list. Append would leave four times its size behind as garbage.
func withRoom[T entry | byte](list []T, more int) []T {
	if more > cap(list)-len(list) {
		return slices.Grow(list, len(list)+more)
	}
	return list
}

// withFlow adds a flow to a list, unless it is one of the last two: the directions of a connection take turns.
func withFlow(flows []matcher.Flow, flow *matcher.Flow) (_ []matcher.Flow, index int) {
	for i := len(flows) - 1; i >= max(len(flows)-2, 0); i-- {
		if known := &flows[i]; known.ID == flow.ID && known.Direction == flow.Direction && *known == *flow {
			return flows, i
		}
	}
	return append(flows, *flow), len(flows)
}

// Each visits the payloads until there is an error. Each is valid during its visit.
func (b *Batch) Each(visit func(*matcher.Payload) error) error {
	entries, flows, rest := b.entries, b.flows, b.bytes
	repoint := func(text *[]byte) {
		if size := len(*text); size > 0 {
			*text, rest = rest[:size:size], rest[size:]
		}
	}
	own := new(entry)
	for i := range entries {
		*own = entries[i]
		own.payload.Flow = &flows[own.flow]
		if own.payload.Packet != nil {
			own.payload.Packet = &own.packet
			repoint(&own.packet.IPOptions)
			repoint(&own.packet.IPHeader)
			repoint(&own.packet.TransportHeader)
		}
		repoint(&own.payload.Data)
		if err := visit(&own.payload); err != nil {
			return err
		}
	}
	return nil
}

// Reset empties the batch, and keeps its memory.
func (b *Batch) Reset() { b.entries, b.flows, b.bytes = b.entries[:0], b.flows[:0], b.bytes[:0] }
