package smb

import (
	"github.com/matchbound/matchbound/internal/protocol"
)

const (
	// maxEntries limits each table. When one is full they all start afresh, and that is reported.
	maxEntries = 1024
	// perEntry is about the memory of an entry, without its name.
	perEntry = 128
	// fewEntries fit the least memory that a table takes.
	fewEntries = 8
)

// fileID is a handle. SMB 1 uses its first two bytes.
type fileID [16]byte

func fileIDOf(f fields) (id fileID) {
	copy(id[:], f)
	return id
}

// key names a tree or a request within a session.
type key struct{ session, number uint64 }

// access is a request's reference to a place in a file.
type access struct {
	tree   key
	id     fileID
	offset uint64
	// name is that of a file to be opened.
	name string
	// transacts says that only a pipe can take the request.
	transacts bool
}

// handle is what a server has said of an open file.
type handle struct {
	name string
	size uint64
}

// tables holds what later messages refer to.
type tables struct {
	// pipeTrees says of each tree whether it holds pipes.
	pipeTrees map[key]bool
	requests  map[key]access
	handles   map[fileID]handle
	// nameBytes is the length of the names in those two.
	nameBytes int
	// hasGrown says that a table has had more than fewEntries.
	hasGrown bool
}

// forget empties the tables. Small ones keep their memory, so that the next flow allocates nothing.
func (t *tables) forget() {
	if t.hasGrown {
		*t = tables{}
	}
	clear(t.pipeTrees)
	clear(t.requests)
	clear(t.handles)
	t.nameBytes = 0
}

func (t *tables) size() int {
	if t.requests == nil {
		return 0
	}
	return perEntry*(fewEntries+len(t.pipeTrees)+len(t.requests)+len(t.handles)) + t.nameBytes
}

// makeRoom prepares the tables for one more entry each.
func (r *reader) makeRoom() {
	most := max(len(r.pipeTrees), len(r.requests), len(r.handles))
	full := most >= maxEntries
	r.hasGrown = r.hasGrown || most >= fewEntries
	if full {
		r.Channel.CutOff(nil, r.dir, contents, protocol.PipelineLimit)
	}
	if full || r.requests == nil {
		r.tables = tables{pipeTrees: map[key]bool{}, requests: map[key]access{}, handles: map[fileID]handle{}}
	}
}

func (r *reader) joined(tree key, holdsPipes bool) {
	r.makeRoom()
	r.pipeTrees[tree], r.unconfirmed = holdsPipes, ""
}

// await keeps a request for its response.
func (r *reader) await(request key, a access) {
	r.makeRoom()
	r.nameBytes += len(a.name) - len(r.requests[request].name)
	r.requests[request] = a
}

// answered takes the request that a response belongs to.
func (r *reader) answered(request key) (_ access, known bool) {
	a, known := r.requests[request]
	r.nameBytes -= len(a.name)
	delete(r.requests, request)
	return a, known
}

func (r *reader) opened(id fileID, h handle) {
	r.closed(id)
	r.makeRoom()
	r.nameBytes += len(h.name)
	r.handles[id] = h
}

func (r *reader) closed(id fileID) {
	for t := r.transferOf(id, anyWay); t != nil; t = r.transferOf(id, anyWay) {
		r.finish(t, true)
	}
	r.nameBytes -= len(r.handles[id].name)
	delete(r.handles, id)
}
