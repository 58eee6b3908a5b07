// Package capture turns a pcap or pcapng file, or live frames, into payloads:
// it decodes links and tunnels, joins IP fragments, puts TCP segments in
// order and tracks flows. Its memory is bounded whatever the file holds.
//
// Each packet gives one payload, packets without data too. Bytes that were sent
// twice are delivered once, and bytes that the capture lacks are marked as a
// gap. Once pushed TCP data is acknowledged, a payload with Flush follows it.
// Checksums are not verified, since offloading leaves them wrong.
package capture

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"
	"time"

	"github.com/matchbound/matchbound/matcher"
)

// Stats counts what a Reader has met so far.
type Stats struct {
	// Packets is the number of packets in the file.
	Packets int
	// Skipped packets held no IP, such as ARP.
	Skipped int
	// Unreadable packets may have held IP or data that was not decoded; see Reader.OnUndecoded.
	Unreadable int
	// Truncated packets and fragmented datagrams lacked some of their bytes.
	Truncated int
	// Flows is the number of flows. Midstream counts the TCP flows whose
	// handshake was not captured, and Evicted the flows ended for lack of room.
	Flows, Midstream, Evicted int
	// Gaps is the number of places at which a TCP stream lacked bytes.
	Gaps int
}

// Undecoded is a packet of which all or part went undelivered, though it may
// hold IP or data. Bytes that a payload marks as a gap or as cut off are not among them.
type Undecoded struct {
	// FrameNumber is its number in the file, from 1. For fragments that are joined
	// late, it is that of the packet then being read.
	FrameNumber uint64
	Time        time.Time
	// Reason names what was met, such as "EtherType 0x88e5". Its wording may change.
	Reason string
}

// Reader yields the payloads of one capture. It is not safe for concurrent use.
type Reader struct {
	// OnUndecoded, if set, is called by Next for each packet that counts as Unreadable.
	OnUndecoded func(Undecoded)

	frames    frameSource
	flows     flowTable
	fragments fragmentTable
	transfers transfers
	stats     Stats

	// latest is the frame being decoded.
	latest frame
	// now is the time of the latest packet.
	now time.Time
	// frame is the number that Wireshark gives it. Live packets have 0.
	frame uint64
	// uncaptured is the number of bytes that the layer being decoded lacks at its end.
	uncaptured  int
	frameLength uint32
	// firstReason is that of the first packet that was not decoded.
	firstReason string
	// queue holds the payloads of the latest packet; taken of them are delivered.
	queue []output
	taken int
	// err is why the file ended. It is returned once every flow is closed.
	err error
}

// output is a payload with the storage that it points to.
type output struct {
	payload   matcher.Payload
	flow      matcher.Flow
	packet    matcher.Packet
	hasPacket bool
}

// NewReader reads the header of a capture, which may be compressed with gzip or zstd.
func NewReader(r io.Reader) (*Reader, error) {
	f, err := openFile(r)
	if err != nil {
		return nil, err
	}
	return newReader(f), nil
}

func newReader(frames frameSource) *Reader {
	return &Reader{frames: frames, flows: newFlowTable(), fragments: newFragmentTable(), transfers: transfers{}}
}

// Next returns the next payload, or io.EOF after the last. What the payload
// points to is valid until the next call; see Clone.
//
// Every flow gets a payload with End set. A damaged file first yields all that
// stands before the damage, then an error that says where it is.
func (r *Reader) Next() (matcher.Payload, error) {
	for r.taken == len(r.queue) {
		clear(r.queue)
		r.queue, r.taken = r.queue[:0], 0
		if r.err == nil {
			r.readPacket()
		} else if !r.closeOne() {
			return matcher.Payload{}, r.err
		}
	}
	out := &r.queue[r.taken]
	r.taken++
	out.payload.Flow = &out.flow
	if out.hasPacket {
		out.payload.Packet = &out.packet
	}
	return out.payload, nil
}

// All yields what Next returns, and stops at the end or after an error.
func (r *Reader) All() iter.Seq2[matcher.Payload, error] {
	return func(yield func(matcher.Payload, error) bool) {
		for {
			payload, err := r.Next()
			if errors.Is(err, io.EOF) || !yield(payload, err) || err != nil {
				return
			}
		}
	}
}

// Stats returns the counts so far.
func (r *Reader) Stats() Stats { return r.stats }

// Clone returns a copy of a Reader's payload that stays valid.
func Clone(p matcher.Payload) matcher.Payload {
	p.Data = bytes.Clone(p.Data)
	if p.Flow != nil {
		flow := *p.Flow
		p.Flow = &flow
	}
	if p.Packet != nil {
		packet := *p.Packet
		packet.IPOptions = bytes.Clone(packet.IPOptions)
		keepHeaders(&packet)
		p.Packet = &packet
	}
	return p
}

// keepHeaders parts a packet's headers from the frame, which will be overwritten.
func keepHeaders(p *matcher.Packet) {
	p.IPHeader, p.TransportHeader = bytes.Clone(p.IPHeader), bytes.Clone(p.TransportHeader)
}

func (r *Reader) readPacket() {
	f := &r.latest
	err := r.frames.next(f)
	switch {
	case errors.Is(err, io.EOF):
		r.err = r.endOfFile()
	case errors.Is(err, io.ErrUnexpectedEOF):
		r.err = fmt.Errorf("the capture is cut short after %d whole packets: %w", r.stats.Packets, err)
	case err != nil:
		r.err = fmt.Errorf("the capture cannot be read past packet %d: %w", r.stats.Packets, err)
	case f.link == linkTick:
		r.advanceTo(f.time)
	default:
		r.stats.Packets++
		r.frame = f.number
		r.advanceTo(f.time)
		r.uncaptured, r.frameLength = f.missing, uint32(len(f.data)+f.missing)
		r.decodeLink(f)
	}
}

func (r *Reader) advanceTo(now time.Time) {
	r.now = now
	r.expireFragments()
	r.expireFlows()
}

// undecoded reports bytes that will not be delivered.
func (r *Reader) undecoded(reason string) {
	r.stats.Unreadable++
	r.firstReason = cmp.Or(r.firstReason, reason)
	if r.OnUndecoded != nil {
		r.OnUndecoded(Undecoded{FrameNumber: uint64(r.stats.Packets), Time: r.now, Reason: reason})
	}
}

func (r *Reader) damaged(header string) { r.undecoded("a short or damaged " + header + " header") }

// holds reports whether data has room for a header. If not, the packet is reported.
func (r *Reader) holds(data []byte, size int, header string) bool {
	if len(data) < size {
		r.damaged(header)
	}
	return len(data) >= size
}

// endOfFile refuses to pass off a capture of which nothing was understood as an empty one.
func (r *Reader) endOfFile() error {
	if r.stats.Unreadable == 0 || r.stats.Unreadable < r.stats.Packets || r.flows.lastID > 0 {
		return io.EOF
	}
	return fmt.Errorf("none of the capture's %d packets can be decoded (%s)", r.stats.Packets, r.firstReason)
}

// closeOne gives up one datagram or flow after the file's end, and reports whether there was any.
func (r *Reader) closeOne() bool {
	if oldest := r.fragments.oldest(); oldest != nil {
		r.finishDatagram(oldest)
		return true
	}
	oldest := r.flows.oldest()
	if oldest != nil {
		r.dropFlow(oldest, !errors.Is(r.err, io.EOF))
	}
	return oldest != nil
}

// emit queues a payload. The result is valid until the next call.
func (r *Reader) emit(flow *matcher.Flow, dir matcher.Direction, packet *matcher.Packet, data []byte) *matcher.Payload {
	// What lies past the end of the queue is zero, so the output is built in place.
	last := len(r.queue)
	r.queue = slices.Grow(r.queue, 1)[:last+1]
	out := &r.queue[last]
	out.payload.Data, out.payload.Time = data, r.now
	out.flow = *flow
	out.flow.Direction = dir
	out.payload.FrameNumber = r.frame
	if packet != nil {
		out.packet = *packet
		out.hasPacket = true
	}
	return &out.payload
}
