package matcher

import (
	"math"
	"unsafe"

	"github.com/matchbound/matchbound/internal/engine/regex"
	"github.com/matchbound/matchbound/internal/program"
)

// maxSpareTracks is how many unused tracks a Scanner keeps.
const maxSpareTracks = 256

// track is one regex, awake in one flow. A regular one runs as a stream, and is
// exact at any length. Any other searches the bytes held.
type track struct {
	pattern int32
	stream  regex.Stream
	// cursor is the first byte that the stream has not been fed, or where the
	// next search starts.
	cursor int64
	// lastHit is an offset past the latest hit of a gate.
	lastHit int64
	// afterEmpty says that an empty match at cursor has been reported.
	afterEmpty bool
	// lossy says that a match longer than the window could have been missed.
	lossy bool
}

// fate is what becomes of a track after a part.
type fate uint8

const (
	staysAwake fate = iota
	sleeps
	retires
)

// canSleep reports whether every match of a regex starts within the bytes held
// when its gate is hit, so that nothing before the hit need be tracked.
func (r *flowRun) canSleep(compiled *program.PatternRegex) bool {
	lead := compiled.Regex.RequiredLead()
	return len(compiled.Regex.Required()) > 0 && !compiled.Pinned && lead >= 0 && lead+r.overlap() <= r.flow.window
}

// followRegex runs a regex up to the end of the bytes held. t is nil if it was asleep.
func (r *flowRun) followRegex(compiled *program.PatternRegex, t *track) {
	f := r.flow
	if t == nil {
		if f.resume[compiled.Pattern] == retired {
			return
		}
		t = r.wake(compiled)
	}
	start, next := r.limit(compiled), sleeps
	switch {
	case r.disabled(t.pattern):
	case compiled.Regex.Streamable():
		next = r.followStream(compiled, t)
	default:
		next = r.followWindow(compiled, t)
	}
	r.weigh(t.pattern, start)
	if next == staysAwake && r.ending < streamEnds {
		f.tracks = append(f.tracks, t)
		f.trackSize += int(unsafe.Sizeof(*t)-unsafe.Sizeof(t.stream)) + t.stream.Size()
		return
	}
	// Nothing wakes an ungated regex but a gap, after which a pinned one cannot match.
	if next == retires && (!compiled.Regex.Anchored() || len(compiled.Regex.Required()) > 0) {
		f.setResume(t.pattern, retired)
	}
	if len(r.spare) < maxSpareTracks {
		r.spare = append(r.spare, t)
	}
}

// wake returns a track that stands before the first place where a match could start.
func (r *flowRun) wake(compiled *program.PatternRegex) *track {
	var t *track
	if last := len(r.spare) - 1; last >= 0 {
		t, r.spare = r.spare[last], r.spare[:last]
	} else {
		t = new(track)
	}
	f := r.flow
	*t = track{pattern: compiled.Pattern, stream: t.stream, lastHit: f.end(), cursor: max(f.resume[compiled.Pattern], r.earliest(compiled))}
	if r.canSleep(compiled) {
		t.cursor = max(t.cursor, r.searched-int64(compiled.Regex.RequiredLead()))
	}
	if compiled.Regex.Streamable() {
		var before byte
		if t.cursor > f.base {
			before = f.held[t.cursor-f.base-1]
		}
		t.stream.Every = r.wantsAll(t.pattern)
		t.stream.StartAt(t.cursor, before)
	}
	return t
}

// earliest returns the first offset at which the bytes held give a regex all
// the context that it reads.
func (r *flowRun) earliest(compiled *program.PatternRegex) int64 {
	if r.flow.base == 0 {
		return 0
	}
	behind := compiled.Regex.Behind()
	if compiled.Regex.Streamable() {
		behind = min(behind, 1)
	}
	return r.flow.base + int64(behind)
}

// seesAll reports whether a regex may take the end of the bytes held for the end
// of the stream: it is, or what follows is lost and could not undo a match.
func (r *flowRun) seesAll(re *regex.Regex) bool {
	return r.ending == streamEnds || r.ending == streamBreaks && !re.EndSensitive()
}

func (r *flowRun) followStream(compiled *program.PatternRegex, t *track) fate {
	f, re := r.flow, compiled.Regex
	found, outcome := r.streamed[:0], regex.NoMatch
	switch {
	case r.seesAll(re):
		found, outcome = re.Close(r.regexes, &r.meter, &t.stream, found)
	case r.ending == streamBreaks:
		if span, pending := t.stream.Pending(); pending {
			found = append(found, span)
		}
	default:
		found, outcome = re.Feed(r.regexes, &r.meter, &t.stream, f.held[t.cursor-f.base:], found)
	}
	r.streamed, t.cursor = found, f.end()
	for _, span := range found {
		if !r.report(t.pattern, span.Start, span.End, r.capturesAt(compiled, span)) {
			break
		}
	}
	if len(found) > 0 {
		if !t.stream.Every {
			f.setResume(t.pattern, retired)
			return retires
		}
		f.setResume(t.pattern, found[len(found)-1].End)
	}
	switch {
	case outcome == regex.GaveUp && !r.meter.OverLimit():
		r.undecided(r.rule(t.pattern), CauseWindow, "too many bytes went by before a match was final")
		return retires
	case outcome == regex.GaveUp:
		r.gaveUp(t.pattern)
		return retires
	case t.stream.Done():
		return retires
	case t.stream.Idle() && r.canSleep(compiled):
		return sleeps
	}
	return staysAwake
}

// capturesAt finds a streamed match again for its captures, if they are wanted
// and its bytes are still held.
func (r *flowRun) capturesAt(compiled *program.PatternRegex, match regex.StreamSpan) []Span {
	if !r.opts.Captures || compiled.Capturing == nil || match.Start < r.earliest(compiled) || r.meter.OverLimit() {
		return nil
	}
	var captures []Span
	// An empty match at the same start may come first.
	compiled.Capturing.FindAllFrom(r.regexes, &r.meter, r.text, int(match.Start-r.base), func(span regex.Span) bool {
		start, end := r.base+int64(span.Start), r.base+int64(span.End)
		if start == match.Start && end == match.End {
			captures = r.groupsOf(compiled, compiled.Capturing)
		}
		return captures == nil && end == match.Start
	})
	return captures
}

// followWindow searches the bytes held. If a regex reads only so far ahead, each
// start is decided exactly, as soon as those bytes have come. Any other waits for
// the end of the stream, or is searched a window at a time, and is then undecided
// unless it matches.
func (r *flowRun) followWindow(compiled *program.PatternRegex, t *track) fate {
	f, re := r.flow, compiled.Regex
	nearSighted := r.nearSighted(compiled)
	if compiled.Pinned && t.cursor > f.resume[t.pattern] {
		// The place that the search must start from was lost, or is no longer held.
		t.lossy = f.origin == 0
		return r.concede(t, retires)
	}
	// Matches that start before the horizon are final.
	horizon := int64(math.MaxInt64)
	switch {
	case r.seesAll(re):
	case nearSighted:
		horizon = f.end() - int64(re.Ahead()) + 1
	case r.ending != aboutToSlide:
		return r.concede(t, staysAwake)
	case re.EndSensitive():
		t.lossy = true
		return r.concede(t, retires)
	default:
		horizon, t.lossy = f.end()-int64(f.window), true
	}
	if t.cursor >= horizon || t.cursor > f.end() {
		return r.concede(t, staysAwake)
	}
	matched, decided := r.searchWindow(compiled, t, horizon)
	switch {
	case !decided || matched && !r.wantsAll(t.pattern):
		f.setResume(t.pattern, retired)
		return retires
	case r.ending >= streamEnds:
		return r.concede(t, sleeps)
	case compiled.Pinned && (t.cursor < horizon || !nearSighted):
		return r.concede(t, retires)
	case t.cursor < horizon:
		t.cursor, t.afterEmpty = horizon, false
	}
	if nearSighted && t.cursor >= t.lastHit && r.canSleep(compiled) {
		return sleeps
	}
	return staysAwake
}

// nearSighted reports whether a search can stop and go on anywhere: the regex reads
// less than a window ahead, and where to go on follows from its last match alone.
func (r *flowRun) nearSighted(compiled *program.PatternRegex) bool {
	re := compiled.Regex
	if re.Ahead() < 0 || re.Ahead() > r.flow.window || compiled.Keeps {
		return false
	}
	return !compiled.Pinned || re.Anchored() && (re.MinLen() > 0 || !r.wantsAll(compiled.Pattern))
}

// searchWindow reports the matches from the track's cursor that start before the horizon.
func (r *flowRun) searchWindow(compiled *program.PatternRegex, t *track, horizon int64) (matched, decided bool) {
	decided = r.searchRegex(compiled, int(t.cursor-r.base), func(span regex.Span, variant *regex.Regex) bool {
		start, end := r.base+int64(span.Start), r.base+int64(span.End)
		switch {
		case start >= horizon:
			return false
		case t.afterEmpty && end == t.cursor:
			return true
		}
		matched, t.cursor, t.afterEmpty = true, end, start == end
		if !r.report(t.pattern, start, end, r.groupsOf(compiled, variant)) {
			t.cursor = r.flow.end()
			return false
		}
		return true
	})
	if matched {
		r.flow.setResume(t.pattern, t.cursor)
	}
	return matched, decided
}

// concede lists a lossy track as undecided, if this is the last of it.
func (r *flowRun) concede(t *track, next fate) fate {
	if t.lossy && (next != staysAwake || r.ending >= streamEnds) {
		r.undecided(r.rule(t.pattern), CauseWindow, "a match could span more bytes than the flow's depth")
	}
	return next
}
