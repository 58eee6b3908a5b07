package protocol

import (
	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/dialect"
	"github.com/matchbound/matchbound/internal/format/coding"
	"github.com/matchbound/matchbound/internal/format/mime"
	"github.com/matchbound/matchbound/internal/slab"
)

// BodyPlan says what becomes of a body.
type BodyPlan struct {
	// Buffers holds those that the body feeds. If none is wanted, nothing is kept.
	Buffers buffer.Set
	// Codings are undone first.
	Codings coding.List
	// MIME splits the body into files. If there is a ContentType, it stands for the MIME header.
	MIME        bool
	ContentType []byte
	// View may be nil.
	View BodyView
}

// BodyView is a second form of a body, which a protocol makes as the body grows, at a step for each byte.
type BodyView interface {
	// Grow is told that body has gained bytes since it was before bytes long.
	Grow(body []byte, before int)
	// Close takes in the bytes that Grow held back, and returns their number.
	Close(body []byte) int
	// Get returns the view, if that is what a buffer means in a dialect.
	Get(id buffer.ID, in dialect.ID) ([]byte, bool)
	Release()
}

// body collects the content of one message. Bytes pass through decoder into
// plain, and from there into view and parts, where those are needed.
type body struct {
	// wanted holds the wanted buffers that the body feeds. If it is empty nothing is kept.
	wanted buffer.Set
	// started says that the body has a byte, and stopped that it takes no more.
	started, stopped bool
	// supplied says that the caller may already have undone the coding.
	supplied bool

	codings coding.List
	// decoder is set from the first byte of a compressed body.
	decoder *coding.Stack

	plain slab.Buffer
	// announced is the length of plain at the last Body event.
	announced int

	view  BodyView
	parts *mime.Parser

	// damaged says that bytes are missing, after so many wholeFiles.
	damaged    bool
	wholeFiles int
	// overflow is set once a file goes on past the limit.
	overflow *overflow
}

func (b *body) release() {
	b.plain.Release()
	if b.view != nil {
		b.view.Release()
	}
	if b.decoder != nil {
		b.decoder.Release()
	}
	if b.parts != nil {
		b.parts.Release()
	}
	*b = body{}
}

func (b *body) held() int {
	if b.decoder != nil && !b.stopped {
		return len(b.plain.Bytes) + b.decoder.Held()
	}
	return len(b.plain.Bytes)
}

func (b *body) size() int {
	size := cap(b.plain.Bytes)
	if b.decoder != nil {
		size += b.decoder.Size()
	}
	if b.parts != nil {
		size += b.parts.Size()
	}
	return size
}

// get returns nil for a buffer that is absent. An empty body is absent.
func (b *body) get(id buffer.ID, in dialect.ID, i int) []byte {
	data := b.plain.Bytes
	switch {
	case !b.wanted.Has(id):
		return nil
	case id == buffer.FileData && b.parts != nil:
		if i >= len(b.parts.Files) {
			return nil
		}
		if file := b.parts.Data(i); file != nil {
			return file
		}
		return []byte{}
	case b.view != nil:
		if view, meant := b.view.Get(id, in); meant {
			data = view
		}
	}
	if i > 0 || len(data) == 0 {
		return nil
	}
	return data
}

// Wanted returns the buffers in set that will be read, and that the message can have.
func (m *Message) Wanted(set buffer.Set) buffer.Set {
	s := m.tx.session
	return set.Intersect(s.wants).Intersect(s.table.Directed[m.dir])
}

// OpenBody prepares for the message's body.
func (m *Message) OpenBody(plan BodyPlan) {
	b := &m.body
	if plan.Buffers.Has(buffer.FileData) {
		plan.Buffers = plan.Buffers.Union(buffer.FileFacts)
	}
	b.wanted, b.codings, b.view = m.Wanted(plan.Buffers), plan.Codings, plan.View
	if plan.MIME && b.wanted.Overlaps(buffer.Files) {
		b.parts = mime.Borrow(m.Traits().UnnamedFiles)
		if plan.ContentType != nil {
			b.parts.SkipHeader(plan.ContentType)
		}
	}
}

// Body returns the decoded body so far, and whether any of it has been written.
func (m *Message) Body() (data []byte, started bool) { return m.body.plain.Bytes, m.body.started }

// BodyBuffers returns the wanted buffers that the body feeds.
func (m *Message) BodyBuffers() buffer.Set { return m.body.wanted }

// Write adds bytes to the body, as they were sent.
func (m *Message) Write(data []byte) {
	s, b := m.tx.session, &m.body
	if b.overflow != nil {
		s.charge(b.overflow.write(data))
	}
	if len(data) == 0 || b.wanted.Empty() || b.stopped {
		return
	}
	b.started = true
	before := len(b.plain.Bytes)
	var failure Cause
	var rest []byte
	if b.codings.Empty() {
		if room := s.limits.Body - before; len(data) > room {
			data, rest, failure = data[:room], data[room:], BodyLimit
		}
		b.plain.Append(data)
		s.charge(CopySteps(len(data)))
	} else {
		failure = m.decode(data)
	}
	if b.parts != nil || b.view != nil {
		m.digest(before)
	}
	if failure != 0 {
		saved := m.followPastLimit(rest)
		if saved.Empty() {
			b.damage()
		}
		m.endBody()
		m.CutOff(b.wanted.Minus(saved), failure)
	}
}

var codingFailures = [...]Cause{
	coding.Broken: Encoding, coding.TooLong: BodyLimit, coding.TooDense: ExpansionLimit, coding.Exhausted: StepLimit,
}

// decode gives the decoder bytes, or with none the end of the body.
func (m *Message) decode(data []byte) Cause {
	s, b := m.tx.session, &m.body
	skipped := b.decoder != nil && b.decoder.Skipped()
	if b.decoder == nil {
		b.decoder = coding.Open(b.codings, coding.Options{Limit: s.limits.Body, Ratio: s.limits.Expansion, MaybeDecoded: b.supplied})
	}
	volume := b.decoder.Volume()
	var status coding.Status
	former, room := s.allowInflating(b.digestSteps())
	if len(data) > 0 {
		status = b.decoder.Write(&b.plain, data, room, s.meter)
	} else {
		status = b.decoder.Close(&b.plain, room, s.meter)
	}
	s.meter.Limit = former
	s.inflated += b.decoder.Volume() - volume
	if !skipped && b.decoder.Skipped() {
		b.damage()
		m.CutOff(b.wanted, Encoding) // The bytes are still inspected as they are.
	}
	return codingFailures[status]
}

// digestSteps is what digest costs for each byte.
func (b *body) digestSteps() (steps int) {
	if b.parts != nil {
		steps += mimeSteps
	}
	if b.view != nil {
		steps++
	}
	return steps
}

// digest passes on what plain has gained since it was before bytes long.
func (m *Message) digest(before int) {
	b := &m.body
	fresh := b.plain.Bytes[before:]
	m.tx.session.charge(b.digestSteps() * len(fresh))
	if b.parts != nil {
		b.parts.Write(fresh)
	}
	if b.view != nil {
		b.view.Grow(b.plain.Bytes, before)
	}
}

// AnnounceBody tells the sink if the body has grown. A reader calls it at the end of Feed.
func (m *Message) AnnounceBody() {
	if b := &m.body; len(b.plain.Bytes) > b.announced {
		b.announced = len(b.plain.Bytes)
		m.Announce(Body, b.wanted.Intersect(m.tx.session.table.Bodies))
	}
}

// StopBody lets out what the decoders hold back, and takes no more.
func (m *Message) StopBody() {
	b := &m.body
	if b.stopped {
		return
	}
	var failure Cause
	if b.decoder != nil {
		before := len(b.plain.Bytes)
		failure = m.decode(nil)
		m.digest(before)
	}
	if failure != 0 {
		b.damage()
	}
	m.endBody()
	if failure != 0 {
		m.CutOff(b.wanted, failure)
	}
}

// endBody announces the last of a body whose decoder has no more to give.
func (m *Message) endBody() {
	b := &m.body
	b.stopped = true
	if b.view != nil {
		late := b.view.Close(b.plain.Bytes)
		m.tx.session.charge(late)
		if late > 0 {
			b.announced = 0
		}
	}
	if b.parts != nil {
		before := b.parts.Length()
		b.parts.Close()
		if b.parts.Length() > before {
			b.announced = 0
		}
	}
	m.AnnounceBody()
	if b.parts != nil && b.parts.Incomplete {
		m.CutOff(buffer.Files, BodyLimit)
	}
	if b.parts != nil && b.parts.Encoded {
		b.damaged, b.wholeFiles = true, 0
		m.CutOff(buffer.FileFacts.With(buffer.FileData), Encoding)
	}
}

// LoseBody handles a gap in the body. What follows is still inspected, unless it is compressed.
func (m *Message) LoseBody() {
	b := &m.body
	if b.overflow != nil {
		m.CutShort()
	}
	if b.stopped {
		return
	}
	b.damage()
	if !b.codings.Empty() {
		m.StopBody()
	}
	m.AnnounceBody()
	m.CutOff(b.wanted, Lost)
}
