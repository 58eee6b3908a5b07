// Package mail finds the mail messages in SMTP, POP3 and IMAP, whose attachments are files.
// Of SMTP it also reads the envelope, and the header and links of each message.
package mail

import (
	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/dialect"
	"github.com/matchbound/matchbound/internal/protocol"
)

// The protocols' numbers.
const (
	SMTPService buffer.Service = 4
	POP3Service buffer.Service = 10
	IMAPService buffer.Service = 11
)

// The buffers of SMTP. Those of a message's header follow them.
const (
	Helo buffer.ID = 152 + iota
	MailFrom
	RcptTo
	URL
	firstField
)

// Buffers declares them.
var Buffers = append([]buffer.Spec{
	{ID: Helo, Name: "smtp.helo", Traits: buffer.Request},
	{ID: MailFrom, Name: "smtp.mail_from", Traits: buffer.Request},
	{ID: RcptTo, Name: "smtp.rcpt_to", Traits: buffer.Request | buffer.Multiple},
	{ID: URL, Name: "email.url", Traits: buffer.Request | buffer.Multiple | buffer.Late},
}, fieldBuffers()...)

var (
	ofEnvelope = buffer.SetOf(Helo, MailFrom, RcptTo)
	ofHeader   = buffer.Declared(fieldBuffers())
	ofText     = ofHeader.With(URL)
	ofSMTP     = ofEnvelope.Union(ofText)
)

// SMTP is a row.
var SMTP = protocol.Protocol{
	Service: SMTPService,
	Names:   []string{"smtp"},
	Signs: protocol.Signs{
		Marks: []protocol.Marks{
			{By: dialect.EitherWay, In: buffer.Request, Texts: []string{"EHLO", "HELO"}},
			{By: dialect.ByProbes, In: buffer.Request, Texts: []string{"QUIT"}},
		},
		Words: []protocol.Words{{By: dialect.ByWizard, In: buffer.Response, Opening: "220", Texts: []string{"SMTP", "MAIL"}}},
	},
	Buffers: Buffers,
	Shares:  buffer.Files,
	Stream:  reading(SMTPService),
}

// POP3 is a row.
var POP3 = protocol.Protocol{
	Service: POP3Service,
	Names:   []string{"pop3"},
	Signs: protocol.Signs{Marks: []protocol.Marks{
		{By: dialect.ByProbes, In: buffer.Response, Texts: []string{"+OK "}},
		{By: dialect.ByWizard, In: buffer.Response, Texts: []string{"+OK", "-ERR"}},
	}},
	Shares: buffer.Files,
	Stream: reading(POP3Service),
}

// IMAP is a row.
var IMAP = protocol.Protocol{
	Service: IMAPService,
	Names:   []string{"imap"},
	Signs: protocol.Signs{Marks: []protocol.Marks{
		{By: dialect.ByProbes, In: buffer.Request, Texts: []string{"1 capability"}},
		{By: dialect.ByProbes, In: buffer.Response, Texts: []string{"* OK "}},
		{By: dialect.ByWizard, In: buffer.Response, Texts: []string{"* OK", "* BYE", "* PREAUTH"}},
	}},
	Shares: buffer.Files,
	Stream: reading(IMAPService),
}

func reading(service buffer.Service) protocol.Reading {
	return protocol.Reading{
		New: func(c *protocol.Channel) protocol.Reader { return &reader{channel: c, service: service} },
		// A byte can be a line, and go through two MIME parsers and a pass for each field.
		Cost: protocol.Cost{PerByte: 32, PerCall: protocol.StreamCost.PerCall},
	}
}
