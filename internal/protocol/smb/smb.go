// Package smb reads SMB 1 and 2: the shares that are joined, the names in an NTLM logon,
// the files that are read and written, and the DCE/RPC in pipes. SMB 3 is SMB 2 to it.
package smb

import (
	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/dialect"
	"github.com/matchbound/matchbound/internal/protocol"
	"github.com/matchbound/matchbound/internal/protocol/dcerpc"
)

// Service is the protocol's number.
const Service buffer.Service = 8

// The buffers.
const (
	NamedPipe buffer.ID = 114 + iota
	Share
	User
	Domain
	Version
)

// Buffers declares them.
var Buffers = []buffer.Spec{
	{ID: NamedPipe, Name: "smb.named_pipe", Traits: buffer.Request, Keywords: []string{"smb_named_pipe"}},
	{ID: Share, Name: "smb.share", Traits: buffer.Request, Keywords: []string{"smb_share"}},
	{ID: User, Name: "smb.ntlmssp_user", Traits: buffer.Request},
	{ID: Domain, Name: "smb.ntlmssp_domain", Traits: buffer.Request},
	{ID: Version, Name: "smb.version", Traits: buffer.Both | buffer.Numeric},
}

var (
	own = buffer.Declared(Buffers)
	// contents holds the buffers of what is read and written: files, and calls in pipes.
	ofFiles, ofCalls = buffer.Files.With(Version), dcerpc.All.With(Version)
	contents         = ofFiles.Union(ofCalls)
	all              = own.Union(contents)
)

// Protocol is the row.
var Protocol = protocol.Protocol{
	Service:   Service,
	Names:     []string{"smb", "netbios-ssn"},
	StandsFor: []buffer.Service{dcerpc.Service},
	Signs: protocol.Signs{
		Marks: []protocol.Marks{
			{By: dialect.EitherWay, In: buffer.Both, Offset: 4, Exact: true, Texts: []string{"\xffSMB", "\xfeSMB", "\xfdSMB"}},
		},
		AtPort: atPort,
	},
	Buffers: Buffers,
	Shares:  buffer.Files,
	Kinds: []buffer.Set{
		buffer.SetOf(Version, NamedPipe), buffer.SetOf(Version, Share), buffer.SetOf(Version, User, Domain), ofFiles, ofCalls,
	},
	Carries: []buffer.Service{dcerpc.Service},
	Stream: protocol.Reading{
		New:  newReader,
		Cost: protocol.Cost{PerByte: framing.Cost().PerByte, PerCall: framing.Cost().PerCall, BytesPerCarry: leastCommand},
	},
}

func atPort(s protocol.Sample) protocol.Verdict {
	const netbiosPort = 139
	return protocol.YesIf(s.Ports.Server == netbiosPort && s.Data[0] == sessionRequest)
}
