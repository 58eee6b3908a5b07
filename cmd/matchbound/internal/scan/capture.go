package scan

import (
	"bufio"

	"github.com/matchbound/matchbound/matcher"
)

const (
	// A capture is read ahead by so many batches of so many bytes. Each costs the waking of a core.
	batchesAhead = 3
	batchSize    = 1 << 20
)

// sendPayloads sends those of a capture, or any other file as one.
func (j *Job) sendPayloads(r *bufio.Reader, session Session, receiver *receiver) (readErr, sendErr error) {
	var lender Lender
	count := 0
	send := func(payload *matcher.Payload) error {
		if payload.Flow == nil {
			return session.Send(&Verdict{Size: len(payload.Data), Time: payload.Time}, payload)
		}
		count++
		return session.Send(lender.Lend(count, payload), payload)
	}
	read := func(visit func(*matcher.Payload) bool) error {
		return Read(r, j.MaxPayload, receiver.countUndecoded, visit)
	}
	// A live capture's packet must not wait for a batch to fill.
	if j.ReadAhead && !receiver.input.Live && isCapture(r) {
		return readAhead(read, send)
	}
	readErr = read(func(payload *matcher.Payload) bool {
		sendErr = send(payload)
		return sendErr == nil
	})
	return readErr, sendErr
}

// readAhead runs read on a goroutine of its own, and sends its payloads in their order.
func readAhead(read func(visit func(*matcher.Payload) bool) error, send func(*matcher.Payload) error) (readErr, sendErr error) {
	// Each channel has room for all batches, so only the wait for one can block.
	empty, full := make(chan *Batch, batchesAhead), make(chan *Batch, batchesAhead)
	for range batchesAhead {
		empty <- new(Batch)
	}
	go func() {
		defer close(full)
		batch := <-empty
		readErr = read(func(payload *matcher.Payload) bool {
			batch.Add(payload)
			if batch.Size() >= batchSize {
				full <- batch
				batch = <-empty
			}
			return batch != nil
		})
		if batch != nil {
			full <- batch
		}
	}()
	for batch := range full {
		if sendErr != nil {
			continue
		}
		sendErr = batch.Each(send)
		if sendErr != nil {
			close(empty)
			continue
		}
		batch.Reset()
		empty <- batch
	}
	return readErr, sendErr
}
