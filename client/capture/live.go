package capture

import (
	"encoding/binary"
	"time"
)

// Frame is a packet from a live source.
type Frame struct {
	// Data need only be valid until the next frame is asked for. A frame without
	// any is no packet: it tells the time, so that flows end on a silent link too.
	Data []byte
	// Missing is the number of bytes after Data that were not captured.
	Missing int
	// LinkType is a LINKTYPE_ number of tcpdump.org's registry, such as 1 for Ethernet.
	LinkType int
	Time     time.Time
}

// NewLiveReader returns a Reader of the frames that next gives, until it returns
// an error; io.EOF is an orderly end. No flow is kept silent for longer than idle.
// If that is 0, the limits are those of a file.
func NewLiveReader(next func() (Frame, error), idle time.Duration) *Reader {
	r := newReader(liveSource(next))
	if idle > 0 {
		r.flows.briefIdle, r.flows.lastingIdle = min(idle, shortIdle), idle
	}
	return r
}

// linkTick marks a frame that only tells the time.
const linkTick linkType = -2

type liveSource func() (Frame, error)

var nativeOrder = byteOrder{big: binary.NativeEndian.Uint16([]byte{0, 1}) == 1}

func (next liveSource) next(into *frame) error {
	f, err := next()
	into.data, into.missing, into.link, into.order, into.time = f.Data, f.Missing, linkType(f.LinkType), nativeOrder, f.Time
	if len(f.Data) == 0 {
		into.link = linkTick
	}
	return err
}
