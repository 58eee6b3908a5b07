package inline

import (
	"errors"
	"io"
	"net/http"
	"sync"
	"time"

	"github.com/matchbound/matchbound/matcher"
	"github.com/matchbound/matchbound/server/internal/proxy"
)

const (
	pieceSize = 32 << 10
	// copiesOfBody is how often a byte within the limit can be in memory: held here,
	// written out as HTTP/1.1, and in the flow both raw and decoded.
	copiesOfBody = 4
)

// pieces lends the buffers that bodies are read into.
var pieces = new(piecePool)

type piecePool struct{ free sync.Pool }

func (p *piecePool) Get() []byte {
	if piece, ok := p.free.Get().(*[pieceSize]byte); ok {
		return piece[:]
	}
	return make([]byte, pieceSize)
}

func (p *piecePool) Put(piece []byte) { p.free.Put((*[pieceSize]byte)(piece)) }

// body is that of a request or a response. Read gives only bytes that were allowed.
type body struct {
	exchange  *exchange
	direction matcher.Direction
	source    io.ReadCloser
	// trailers is filled by the time that source ends.
	trailers *http.Header
	// lacking counts the bytes of the declared length still to come. It is negative if none was declared.
	lacking int64
	// timed says that the sender must keep sending.
	timed bool

	// held is judged with the head. size counts all that has been read.
	held  []byte
	size  int
	ended bool
	// late delivers the read that was under way when hold lost patience.
	late <-chan reading
}

type reading struct {
	data []byte
	err  error
}

// hold reads until the body has ended or passed the limit, or patience, if not nil, ends.
func (b *body) hold(patience <-chan time.Time) error {
	piece := pieces.Get()
	for !b.ended && b.size <= b.exchange.server.config.MaxBody {
		var got reading
		if patience == nil {
			got = b.read(piece)
		} else {
			result := make(chan reading, 1)
			go func() { result <- b.read(piece) }()
			select {
			case got = <-result:
			case <-patience:
				b.late = result
				return nil
			}
		}
		if err := b.account(got); err != nil {
			return err
		}
		b.held = append(b.held, got.data...)
	}
	pieces.Put(piece)
	return nil
}

func (b *body) read(into []byte) reading {
	if upstream := b.exchange.upstream; b.direction == matcher.ToClient && b.timed {
		upstream.receiving(true)
		defer upstream.receiving(false)
	}
	n, err := b.source.Read(into)
	return reading{into[:n], err}
}

// account takes note of a read.
func (b *body) account(got reading) error {
	b.ended = errors.Is(got.err, io.EOF)
	if got.err != nil && !b.ended {
		if b.direction == matcher.ToServer {
			b.exchange.clientFailed(got.err)
		}
		return got.err
	}
	kept := min(len(got.data), max(b.exchange.server.config.MaxBody-b.size, 0))
	b.size, b.lacking = b.size+len(got.data), b.lacking-int64(len(got.data))
	return b.exchange.reserve(copiesOfBody * int64(kept))
}

// part describes the data that was read last. A body that has its declared length
// is judged as whole at once, since its reader will not wait for more.
func (b *body) part(data []byte) *proxy.Part {
	part := &proxy.Part{Direction: b.direction, Body: data}
	if b.ended || b.lacking == 0 {
		part.Rest = proxy.Complete
	}
	if b.ended {
		part.Trailers = fields(*b.trailers)
	}
	return part
}

func (b *body) Read(into []byte) (int, error) {
	x := b.exchange
	if b.direction == matcher.ToClient {
		// The client's deadline for taking a piece must not run while the application gives one.
		x.setDeadline(x.client.SetWriteDeadline, 0)
		defer x.setDeadline(x.client.SetWriteDeadline, bodyTimeout)
	} else {
		x.upstream.sending(false)
		defer x.upstream.sending(true)
	}
	if len(b.held) == 0 && !b.ended {
		got := b.next(into)
		if err := b.account(got); err != nil {
			return 0, err
		}
		if err := x.inspect(b.part(got.data)); err != nil {
			return 0, err
		}
		b.held = got.data
	}
	n := copy(into, b.held)
	b.held = b.held[n:]
	if len(b.held) > 0 || !b.ended {
		return n, nil
	}
	return n, io.EOF
}

// next reads on, past what was held.
func (b *body) next(into []byte) reading {
	if late := b.late; late != nil {
		b.late = nil
		return <-late
	}
	if x := b.exchange; b.timed && b.direction == matcher.ToServer {
		x.setDeadline(x.client.SetReadDeadline, bodyTimeout)
		defer x.setDeadline(x.client.SetReadDeadline, 0)
	}
	return b.read(into)
}

func (b *body) Close() error { return b.source.Close() }
