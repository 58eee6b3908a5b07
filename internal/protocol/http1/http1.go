// Package http1 finds the limits of HTTP/1 messages, and pairs responses with
// requests. Package http derives their buffers.
//
// net/http will not do: it pulls its input, and refuses messages that servers
// accept and rules describe. TestReadsWhatNetHTTPRefuses has the cases.
package http1

import (
	"strings"

	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/dialect"
	"github.com/matchbound/matchbound/internal/format/coding"
	"github.com/matchbound/matchbound/internal/protocol"
	"github.com/matchbound/matchbound/internal/protocol/http"
)

// Protocol is the row.
var Protocol = protocol.Protocol{
	Service: http.Service,
	Names:   []string{"http", "http1"},
	Exact:   "http1",
	Signs: protocol.Signs{
		Marks: []protocol.Marks{
			{By: dialect.ByProbes, In: buffer.Request, Texts: methodMarks},
			{By: dialect.ByProbes, In: buffer.Response, Texts: []string{"HTTP/1.1", "HTTP/1.0", "HTTP/0.9"}},
			{By: dialect.ByWizard, In: buffer.Request, Texts: wizardMethods},
			{By: dialect.ByWizard, In: buffer.Response, Texts: []string{"HTTP/"}},
		},
		Words: []protocol.Words{{By: dialect.ByWizard, In: buffer.Request, Texts: []string{" HTTP/"}}},
	},
	Buffers:   http.Buffers,
	Shares:    buffer.Files,
	Pairs:     true,
	NewParsed: http.NewParsed,
	Stream: protocol.Reading{
		New: func(c *protocol.Channel) protocol.Reader { return &reader{channel: c} },
		// A byte is framing or content, and not both. The costliest input is a
		// stream of empty deflate blocks, each with codes of its own.
		Cost: protocol.Cost{
			PerByte: protocol.StreamCost.PerByte, DecodePerByte: coding.StepsPerByte - protocol.StreamCost.PerByte,
			PerCall: protocol.StreamCost.PerCall, DecodePerCall: 2 * coding.StepsPerCall,
		},
	},
}

var (
	methodMarks = followedByBlank(strings.Fields(`
		GET PUT POST HEAD TRACE OPTIONS CONNECT DELETE PATCH PROPFIND PROPPATCH MKCOL COPY MOVE LOCK UNLOCK CHECKOUT
		UNCHECKOUT CHECKIN UPDATE LABEL REPORT MKWORKSPACE MKACTIVITY MERGE VERSION-CONTROL BASELINE-CONTROL`))
	// The wizard wants no space after these, and takes any other method by the version after it.
	wizardMethods = strings.Fields(`
		GET HEAD POST DELETE TRACE CONNECT REPORT CHECKOUT CHECKIN UNCHECKOUT MKWORKSPACE LABEL MERGE MKACTIVITY
		ORDERPATCH ACL PATCH BIND LINK MKCALENDAR REBIND UNBIND UNLINK PROPFIND PROPPATCH MKCOL COPY MOVE LOCK UNLOCK
		SEARCH BCOPY BDELETE BMOVE BPROPFIND BPROPPATCH POLL UNSUBSCRIBE`)

	openings = [2]*protocol.MarkSet{buffer.ToServer: protocol.NewMarkSet(methodMarks...), buffer.ToClient: protocol.NewMarkSet("HTTP/")}
)

func followedByBlank(words []string) (marks []string) {
	for _, word := range words {
		marks = append(marks, word+" ", word+"\t")
	}
	return marks
}

// startsMessage reports whether a line plainly starts a request or a response, and whether enough of it is there to tell.
func startsMessage(line []byte, dir buffer.Direction) (starts, decided bool) {
	verdict := openings[dir].Test(line)
	return verdict == protocol.Yes, verdict != protocol.Maybe
}
