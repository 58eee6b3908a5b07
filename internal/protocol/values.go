package protocol

import (
	"encoding/binary"

	"github.com/matchbound/matchbound/internal/buffer"
)

// run is a range of a message's values.
type run struct{ first, end int32 }

// absent is the index of every buffer that has been derived and has no instance. It needs no run, and nor does index 0.
const absent = 1

// origin says how a protocol's messages derive a buffer.
type origin uint8

const (
	notDerived origin = iota
	fromParsed
	fromFileNames
	fromFiles
)

func (r *row) originOf(id buffer.ID) origin {
	switch {
	case id == buffer.FileName:
		return fromFileNames
	case buffer.FileFacts.Has(id):
		return fromFiles
	case r.NewParsed != nil && r.has.Has(id):
		return fromParsed
	}
	return notDerived
}

// Add is for Parsed.Derive. It appends an instance, unless that is nil, which stands for absent.
func (m *Message) Add(data []byte) {
	if data != nil {
		m.values = append(m.values, data)
	}
}

// Store adds an instance of a buffer that is not derived. The instances of one
// buffer must be stored in a row, and their bytes must last as long as the message.
func (m *Message) Store(id buffer.ID, data []byte) {
	if !m.stored.Has(id) {
		m.stored = m.stored.With(id)
		m.remember(id, run{first: int32(len(m.values))})
	}
	m.Add(data)
	m.runs[m.index[id]].end = int32(len(m.values))
}

// StoreNumber is Store for a Numeric buffer.
func (m *Message) StoreNumber(id buffer.ID, n uint64) { m.Store(id, m.Number(n)) }

// StoreCopy is Store for bytes that do not last. They may be empty, and are then present.
func (m *Message) StoreCopy(id buffer.ID, data []byte) {
	m.Store(id, m.Arena.Keep(append(m.Arena, data...)))
}

// Number returns the bytes of a Numeric buffer, for Add or Store.
func (m *Message) Number(n uint64) []byte {
	return m.Arena.Keep(binary.BigEndian.AppendUint64(m.Arena, n))
}

// Stored returns the first instance of a buffer that was stored, or nil.
func (m *Message) Stored(id buffer.ID) []byte {
	if r := m.runOf(id); r.end > r.first && m.stored.Has(id) {
		return m.values[r.first]
	}
	return nil
}

// HasStored reports whether any of the buffers was stored.
func (m *Message) HasStored(set buffer.Set) bool { return m.stored.Overlaps(set) }

// Forget drops the buffers that were derived or stored, and storage that only an unusual message needed.
func (m *Message) Forget() {
	const usualArena, usualValues = 4 << 10, 64
	clear(m.values)
	m.index, m.stored, m.headed, m.Whole = [256]uint8{}, buffer.Set{}, false, nil
	m.runs, m.values, m.Arena = m.runs[:min(len(m.runs), absent+1)], m.values[:0], m.Arena[:0]
	if len(m.parts) > usualValues {
		m.parts = nil
	} else if len(m.parts) > 0 {
		clear(m.parts)
	}
	if cap(m.Arena) > usualArena {
		m.Arena = nil
	}
	if cap(m.values) > usualValues {
		m.values = nil
	}
}

// runOf returns the instances of a buffer that has been derived or stored.
func (m *Message) runOf(id buffer.ID) run {
	if at := m.index[id]; at > absent {
		return m.runs[at]
	}
	return run{}
}

func (m *Message) remember(id buffer.ID, r run) {
	if m.runs == nil {
		const usualRuns = 32
		m.runs = make([]run, absent+1, usualRuns)
	}
	m.index[id] = uint8(len(m.runs))
	m.runs = append(m.runs, r)
}

// derive adds a whole buffer's instances to the values.
func (m *Message) derive(id buffer.ID) run {
	meter := m.tx.session.meter
	if meter.Limit != 0 && !m.affordsDeriving(id) {
		return run{}
	}
	first, steps := len(m.values), 0
	switch m.tx.row.origins[id] {
	case fromParsed:
		steps = m.parsed.Derive(m, id)
	case fromFiles:
		steps = m.deriveFileFact(id)
	case fromFileNames:
		steps = m.deriveFileNames()
	case notDerived:
	}
	meter.Steps += uint64(deriveSteps + steps)
	r := run{int32(first), int32(len(m.values))}
	if r.first == r.end {
		m.index[id] = absent
	} else {
		m.remember(id, r)
	}
	return r
}

// derivePart is derive for a reference that has an argument, or is foreign.
func (m *Message) derivePart(ref buffer.Ref) run {
	ref.Request = false
	if r, known := m.parts[ref]; known {
		return r
	}
	if !m.affordsDeriving(ref.ID) {
		return run{}
	}
	first, steps := len(m.values), 0
	if divisible, has := m.parsed.(Divisible); has && m.tx.row.has.Has(ref.ID) {
		steps = divisible.DerivePart(m, ref)
	}
	m.tx.session.charge(deriveSteps + steps)
	if m.parts == nil {
		m.parts = map[buffer.Ref]run{}
	}
	r := run{int32(first), int32(len(m.values))}
	m.parts[ref] = r
	return r
}

// affordsDeriving reports whether the most that a buffer can cost is within the
// meter's limit. If not, it lowers the limit to below the reading.
func (m *Message) affordsDeriving(id buffer.ID) bool {
	meter := m.tx.session.meter
	afforded := meter.Affords(uint64(deriveSteps + DigestSteps + DerivedByteSteps*m.source(id)))
	if !afforded {
		meter.Limit = min(meter.Limit, meter.Steps-1)
	}
	return afforded
}

// source returns how many bytes deriving a buffer may read.
func (m *Message) source(id buffer.ID) int {
	if m.tx.row.origins[id] == fromFiles {
		return m.fileSource(id)
	}
	size := len(m.Text.Bytes)
	if id == buffer.FileName {
		size += len(m.body.plain.Bytes)
	}
	if m.parsed != nil {
		size += m.parsed.Source(m, id)
	}
	return size
}
