package protocol

import (
	"crypto/md5"
	"crypto/sha1"
	"crypto/sha256"
	"hash"

	"github.com/matchbound/matchbound/internal/buffer"
)

// A file's size and digests are derived from the body, when a rule reads them. Only a
// file that is sent as it is can outgrow the body's limit: it is then digested as it passes.

const (
	// bytesPerDigestStep is how many bytes one step digests.
	bytesPerDigestStep = 4
	// fileSteps is the cost of one file's size or digest, beside its bytes.
	fileSteps = 8
)

// digests is in the order of the buffers, from buffer.FileMD5 on.
var digests = [...]func() hash.Hash{md5.New, sha1.New, sha256.New}

// overflow follows a file that is longer than the body's limit.
type overflow struct {
	size uint64
	// sums holds nil for a digest that is not wanted.
	sums [len(digests)]hash.Hash
}

func (o *overflow) write(data []byte) (steps int) {
	o.size += uint64(len(data))
	for _, sum := range o.sums {
		if sum != nil {
			sum.Write(data)
			steps += 1 + len(data)/bytesPerDigestStep
		}
	}
	return steps
}

// followPastLimit goes on with a body that is full, and returns the buffers that this saves.
func (m *Message) followPastLimit(rest []byte) buffer.Set {
	s, b := m.tx.session, &m.body
	saved := b.wanted.Intersect(buffer.FileFacts)
	if saved.Empty() || b.parts != nil || !b.codings.Empty() {
		return buffer.Set{}
	}
	b.overflow = &overflow{}
	for i, digest := range digests {
		id := buffer.FileMD5 + buffer.ID(i)
		switch {
		case !saved.Has(id):
		case s.spareSteps() > (i+1)*len(b.plain.Bytes)/bytesPerDigestStep:
			b.overflow.sums[i] = digest()
		default:
			m.CutOff(buffer.SetOf(id), StepLimit)
		}
	}
	s.charge(b.overflow.write(b.plain.Bytes) + b.overflow.write(rest))
	return saved
}

// CutShort says that the body lacks its start or its end, so that its file has no known size or digest.
func (m *Message) CutShort() {
	if b := &m.body; !b.wanted.Empty() && !b.damaged {
		b.damage()
		m.CutOff(b.wanted.Intersect(buffer.FileFacts), PartOfFile)
	}
}

// damage records that no file is whole but those that have ended.
func (b *body) damage() {
	if !b.damaged && b.parts != nil {
		b.wholeFiles = b.parts.Ended()
	}
	b.damaged = true
}

// files returns how many files the message has, and how many of the first are whole.
func (m *Message) files() (count, whole int) {
	b := &m.body
	switch {
	case m.stored.Has(buffer.FileData):
		r := m.runOf(buffer.FileData)
		count = int(r.end - r.first)
		if b.damaged {
			return count, max(count-1, 0)
		}
	case !b.wanted.Overlaps(buffer.FileFacts):
	case b.parts != nil:
		count = len(b.parts.Files)
	case len(b.plain.Bytes) > 0:
		count = 1
	}
	if b.damaged {
		return count, b.wholeFiles
	}
	return count, count
}

func (m *Message) file(i int) []byte {
	switch {
	case m.stored.Has(buffer.FileData):
		return m.values[int(m.runOf(buffer.FileData).first)+i]
	case m.body.parts != nil:
		return m.body.parts.Data(i)
	}
	return m.body.plain.Bytes
}

// fileSource is Message.source for one of buffer.FileFacts.
func (m *Message) fileSource(id buffer.ID) int {
	count, _ := m.files()
	steps := count * fileSteps
	if id >= buffer.FileMD5 && m.body.overflow == nil {
		steps += (len(m.Text.Bytes) + len(m.body.plain.Bytes)) / bytesPerDigestStep
	}
	return 1 + steps/DerivedByteSteps
}

func (m *Message) deriveFileNames() (steps int) {
	switch {
	case m.body.parts != nil:
		for _, file := range m.body.parts.Files {
			m.Add(file.Name)
		}
		return len(m.body.parts.Files)
	case m.parsed != nil && m.tx.row.has.Has(buffer.FileName):
		return m.parsed.Derive(m, buffer.FileName)
	}
	return 0
}

// appendDigest does without a hash.Hash, which would be allocated.
func appendDigest(out []byte, id buffer.ID, data []byte) []byte {
	switch id {
	case buffer.FileMD5:
		sum := md5.Sum(data)
		return append(out, sum[:]...)
	case buffer.FileSHA1:
		sum := sha1.Sum(data)
		return append(out, sum[:]...)
	}
	sum := sha256.Sum256(data)
	return append(out, sum[:]...)
}

// deriveFileFact adds one of buffer.FileFacts for each file.
func (m *Message) deriveFileFact(id buffer.ID) (steps int) {
	count, whole := m.files()
	if id == buffer.FileSizeSeen {
		whole = count
	}
	long := m.body.overflow
	for i := range whole {
		data := m.file(i)
		steps += fileSteps
		switch {
		case id < buffer.FileMD5 && long != nil:
			m.Add(m.Number(long.size))
		case id < buffer.FileMD5:
			m.Add(m.Number(uint64(len(data))))
		case long == nil:
			m.Add(m.Arena.Keep(appendDigest(m.Arena, id, data)))
			steps += len(data) / bytesPerDigestStep
		case long.sums[id-buffer.FileMD5] != nil:
			m.Add(m.Arena.Keep(long.sums[id-buffer.FileMD5].Sum(m.Arena)))
		}
	}
	return steps
}
