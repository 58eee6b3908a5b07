// Package patterns evaluates pattern lists, on whole texts and on streams.
//
// One literal pass nominates patterns, and so does a regex set if the list has one.
// A literal is then decided, and a regex is searched for. Matches come in the order of the list.
package patterns

import (
	"unsafe"

	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/cost"
	"github.com/matchbound/matchbound/internal/engine/literal"
	"github.com/matchbound/matchbound/internal/engine/regex"
	"github.com/matchbound/matchbound/internal/engine/regexset"
	"github.com/matchbound/matchbound/internal/program"
	"github.com/matchbound/matchbound/matcher/internal/evaluator"
	"github.com/matchbound/matchbound/matcher/internal/verdict"
)

// list is an evaluator.Program.
type list struct {
	*program.Patterns
	costs evaluator.Costs
	// bounds holds those of the regexes, close together, since every match reads one.
	bounds []cost.Bound
	// The terms of Whole.Free, which is linear in a list of literals.
	cleanFixed, cleanPerByte uint64
}

// scratch is a Scanner's room for pattern lists.
type scratch struct {
	// unread counts the bytes of the payload that are still to be searched, and one for each text.
	unread   int
	nominees nominees
	groups   []regex.Span
	streamed []regex.StreamSpan
	// rehearsal is a copy of a stream, to be closed while the stream goes on.
	rehearsal     regex.Stream
	spanRehearsal regexset.Cursor
	// candidates are the set's, for the present text. A member's index is in nominees.starts.
	candidates []regexset.Candidate
	// spare holds tracks that no flow is using, and awake is room to list a flow's.
	spare, awake []*track
	// windows holds buffers that no flow is using.
	windows [][]byte
}

// Load is the evaluator.Language.
func Load(rs *program.Ruleset) evaluator.Program {
	if rs.Patterns == nil {
		return nil
	}
	l := &list{Patterns: rs.Patterns, costs: evaluator.Costs{Routed: rs.Steps, Any: rs.Steps, Reviews: rs.Patterns.Reviews}}
	l.cleanFixed, l.cleanPerByte = l.Whole.Free.At(0), l.Whole.Free.At(1)-l.Whole.Free.At(0)
	terms := make(cost.Bound, 0, 2*len(l.Regexes))
	for i := range l.Regexes {
		first := len(terms)
		terms = append(terms, l.Regexes[i].Regex.Bound()...)
		l.bounds = append(l.bounds, terms[first:])
	}
	return l
}

func (l *list) Costs() evaluator.Costs { return l.costs }

func (l *list) Sift(call *evaluator.Call, text []byte) (hits []literal.Hit, bound uint64, clean bool) {
	if l.Pass.Set != nil {
		hits = l.Pass.Set.First(&call.Literals, &call.Meter.Meter, text)
	}
	if len(hits)+len(l.Regexes) > 0 {
		return hits, 0, false
	}
	return nil, l.cleanFixed + l.cleanPerByte*uint64(len(text)), true
}

func (l *list) ScanHits(call *evaluator.Call, text []byte, hits []literal.Hit) {
	var r run
	r.open(l, call, buffer.ToServer)
	r.text, r.unread = text, len(text)+1
	r.judgeHits(hits)
}

func (l *list) Scan(call *evaluator.Call, ends *evaluator.Ends, in *evaluator.Input) {
	if in.Truncated {
		noteMissing(call, verdict.CutOff)
	}
	if in.Gap > 0 {
		noteMissing(call, verdict.Gap)
	}
	unread := partsSize(in)
	if len(in.Data) > 0 || len(in.Parts) == 0 && ends.Unknown {
		l.searchText(call, in.Data, buffer.Raw, in.Direction, unread+len(in.Data)+1)
	}
	l.searchParts(call, in)
}

// partsSize counts the bytes of the payload's buffers, and one for each.
func partsSize(in *evaluator.Input) int { return in.Size - len(in.Data) + len(in.Parts) }

func (l *list) searchParts(call *evaluator.Call, in *evaluator.Input) {
	unread := partsSize(in)
	for i := 0; i < len(in.Parts) && !call.Meter.Cancelled(); i++ {
		part := &in.Parts[i]
		l.searchText(call, part.Data, part.ID, in.Direction, unread)
		unread -= len(part.Data) + 1
	}
}

// noteMissing says that bytes of the payload are missing for every rule, unless the verdict already does.
func noteMissing(call *evaluator.Call, cause verdict.Cause) {
	for _, u := range call.Undecided {
		if u.Rule == verdict.NoRule && u.Buffer == buffer.Raw && u.Cause == cause {
			return
		}
	}
	call.LeaveBuffers(buffer.SetOf(buffer.Raw), cause, "bytes of the payload are missing")
}

// flow is an evaluator.Flow.
type flow struct {
	list  *list
	ends  evaluator.Ends
	depth int
	sides [2]side
}

func (l *list) Open(spare evaluator.Flow, ends *evaluator.Ends, limits evaluator.Limits) evaluator.Flow {
	f, reused := spare.(*flow)
	if !reused {
		f = new(flow)
	}
	f.list, f.ends, f.depth = l, *ends, limits.Depth
	return f
}

func (f *flow) Feed(call *evaluator.Call, in *evaluator.Input) {
	if f.ends.Protocol != program.TCP {
		f.list.Scan(call, &f.ends, in)
		return
	}
	own := &f.sides[in.Direction]
	if f.isWholeStream(in) {
		f.list.Scan(call, &f.ends, in)
		f.End(call, false)
		return
	}
	r := flowRun{flow: own}
	r.open(f.list, call, in.Direction)
	r.unread = len(in.Data) + partsSize(in)
	if in.Gap > 0 {
		r.end(verdict.Gap)
		own.skip(in.Gap)
	}
	if len(in.Data) > 0 {
		r.feed(in.Data, f.depth)
	}
	f.list.searchParts(call, in)
	// Among packets, a Flush is a guess from an acknowledgement, which moves with the cuts.
	own.ofPackets = own.ofPackets || in.Packet != nil
	if in.Flush && !own.ofPackets && !in.Truncated && !in.Last {
		r.flush()
	}
	if in.Truncated {
		r.end(verdict.CutOff)
		own.skip(0)
	}
	if in.Last {
		f.End(call, false)
	}
}

// isWholeStream reports whether a payload is all of its direction's stream, and
// short enough to have the same matches as a text.
func (f *flow) isWholeStream(in *evaluator.Input) bool {
	own := &f.sides[in.Direction]
	return in.Last && own.window == 0 && own.origin == 0 && in.Gap == 0 && !in.Truncated && len(in.Data) > 0 && len(in.Data) <= min(f.depth, regularWindow)
}

func (f *flow) End(call *evaluator.Call, evicted bool) {
	if f.ends.Protocol != program.TCP {
		return
	}
	var cause verdict.Cause
	if evicted {
		cause = verdict.Evicted
	}
	for direction := range buffer.Direction(2) {
		r := flowRun{flow: &f.sides[direction]}
		r.open(f.list, call, direction)
		r.end(cause)
		r.recycle()
	}
}

func (*flow) Owed() uint64   { return 0 }
func (*flow) Upkeep() uint64 { return 0 }
func (f *flow) Size() int    { return int(unsafe.Sizeof(*f)) + f.sides[0].size() + f.sides[1].size() }
func (f *flow) Release()     { *f = flow{} }
