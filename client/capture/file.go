package capture

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/matchbound/matchbound/internal/capturefile"
)

// SniffLen is the number of bytes that Sniff needs.
const SniffLen = 4

const (
	bufferSize = 256 << 10
	// maxFrame overrules a file's snap length, which some writers get wrong.
	maxFrame = 1 << 20
)

// Sniff reports whether a file that starts with prefix is a pcap or pcapng capture.
func Sniff(prefix []byte) bool {
	if len(prefix) < SniffLen {
		return false
	}
	_, isPcap := pcapFormatOf(prefix)
	return isPcap || u32(prefix) == blockSection
}

// frame is one packet as it was captured.
type frame struct {
	data []byte
	// missing is the number of bytes after data that were not captured.
	missing int
	link    linkType
	// order is that of the machine that captured it, which some link headers use.
	order byteOrder
	time  time.Time
	// number is the one that Wireshark shows, or 0 in a live capture.
	number uint64
}

// frameSource fills in frames, then returns io.EOF. A frame's data is valid until the next call.
type frameSource interface {
	next(into *frame) error
}

// byteOrder is binary.ByteOrder without the indirect calls.
type byteOrder struct{ big bool }

func (o byteOrder) u16(b []byte) uint16 {
	if o.big {
		return binary.BigEndian.Uint16(b)
	}
	return binary.LittleEndian.Uint16(b)
}

func (o byteOrder) u32(b []byte) uint32 {
	if o.big {
		return binary.BigEndian.Uint32(b)
	}
	return binary.LittleEndian.Uint32(b)
}

func (o byteOrder) u64(b []byte) uint64 {
	if o.big {
		return binary.BigEndian.Uint64(b)
	}
	return binary.LittleEndian.Uint64(b)
}

// uncaptured compares a record's two lengths. Some writers give a wire length below the captured one.
func uncaptured(captured, wire uint32) int {
	return int(min(wire-min(captured, wire), maxFrame))
}

func openFile(r io.Reader) (frameSource, error) {
	in := bufio.NewReaderSize(r, bufferSize)
	magic, err := in.Peek(SniffLen)
	if err == nil && capturefile.Lead(magic) > 0 {
		var plain io.Reader
		if plain, err = capturefile.Decompress(magic, in); err == nil {
			in = bufio.NewReaderSize(plain, bufferSize)
			magic, err = in.Peek(SniffLen)
		}
	}
	switch {
	case err != nil && !errors.Is(err, io.EOF):
		return nil, fmt.Errorf("reading the capture: %w", err)
	case !Sniff(magic):
		return nil, errors.New("not a pcap or pcapng capture")
	case u32(magic) == blockSection:
		file := &pcapngFile{records: records{in: in}}
		if _, _, err := file.nextBlock(); err != nil {
			return nil, fmt.Errorf("the pcapng header is damaged: %w", err)
		}
		return file, nil
	}
	file, err := openPcap(records{in: in})
	if err != nil {
		return nil, fmt.Errorf("the pcap header is damaged: %w", err)
	}
	return file, nil
}

// records reads a file in place, from its buffer. It never waits for more bytes
// than it was asked for, since the file may be a pipe from a live capture.
type records struct {
	in *bufio.Reader
	// large holds a record that the buffer has no room for.
	large []byte
	// numbered counts the records so far that Wireshark lists.
	numbered uint64
}

// header returns the next record's first bytes without taking them, or io.EOF if there is no record.
func (r *records) header(size int) ([]byte, error) {
	data, err := r.in.Peek(size)
	if len(data) > 0 {
		err = unexpected(err)
	}
	return data, err
}

// take returns the next bytes, which are valid until the next call of any method.
func (r *records) take(size int) ([]byte, error) {
	if size > r.in.Size() {
		r.large = slices.Grow(r.large[:0], size)[:size]
		_, err := io.ReadFull(r.in, r.large)
		return r.large, unexpected(err)
	}
	data, err := r.in.Peek(size)
	if err != nil {
		return nil, unexpected(err)
	}
	return data, r.skip(size)
}

func (r *records) skip(size int) error {
	_, err := r.in.Discard(size)
	return unexpected(err)
}

func unexpected(err error) error {
	if errors.Is(err, io.EOF) {
		return io.ErrUnexpectedEOF
	}
	return err
}
