// Package ftp reads the commands and replies of a control connection up to its turn to TLS, and a data connection as a file.
package ftp

import (
	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/dialect"
	"github.com/matchbound/matchbound/internal/protocol"
)

// The numbers of the two kinds of connection.
const (
	Service     buffer.Service = 5
	DataService buffer.Service = 6
)

// The buffers of a control connection, and then that of a data connection.
const (
	Command buffer.ID = 165 + iota
	CommandData
	CompletionCode
	Reply
	DynamicPort
	// Mode is Active or Passive.
	Mode
	// ReplyReceived is 1 or 0.
	ReplyReceived
	// DataCommand is one of DataCommands.
	DataCommand
)

// The values of Mode.
const (
	Active = iota
	Passive
)

// Buffers declares those of a control connection.
var Buffers = []buffer.Spec{
	{ID: Command, Name: "ftp.command", Traits: buffer.Request},
	{ID: CommandData, Name: "ftp.command_data", Traits: buffer.Request},
	{ID: CompletionCode, Name: "ftp.completion_code", Traits: buffer.Response | buffer.Multiple},
	{ID: Reply, Name: "ftp.reply", Traits: buffer.Response | buffer.Multiple},
	{ID: DynamicPort, Name: "ftp.dynamic_port", Traits: buffer.Both | buffer.Numeric},
	{ID: Mode, Name: "ftp.mode", Traits: buffer.Response | buffer.Numeric},
	{ID: ReplyReceived, Name: "ftp.reply_received", Traits: buffer.Response | buffer.Numeric},
}

var (
	all       = buffer.Declared(Buffers)
	ofReplies = all.Minus(buffer.SetOf(Command, CommandData))
	// followed holds the buffers for which lines are read. Without them, only a turn to TLS is looked for.
	followed = all.With(DataCommand)
)

// Protocol is the row of a control connection.
var Protocol = protocol.Protocol{
	Service: Service,
	Names:   []string{"ftp"},
	Signs: protocol.Signs{
		Marks: []protocol.Marks{
			{By: dialect.ByProbes, In: buffer.Request, Texts: []string{"USER ", "PASS ", "PORT ", "FEAT"}},
			{By: dialect.ByProbes, In: buffer.Response, Texts: []string{"220 ("}},
		},
		Words: []protocol.Words{{By: dialect.ByWizard, In: buffer.Response, Opening: "220", Texts: []string{"FTP", "FileZilla"}}},
	},
	Buffers: Buffers,
	Pairs:   true,
	Stream: protocol.Reading{
		New: func(c *protocol.Channel) protocol.Reader { return &controlReader{channel: c} },
		// A command of two bytes can make two messages.
		Cost: protocol.Cost{PerByte: 40, PerCall: protocol.StreamCost.PerCall},
	},
}
