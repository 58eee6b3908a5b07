// Package recognised has the protocols that a rule's header can name, and that have no buffers.
package recognised

import (
	"bytes"

	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/dialect"
	"github.com/matchbound/matchbound/internal/protocol"
)

// RDP is a row.
var RDP = protocol.Protocol{
	Service: 13, Names: []string{"rdp"}, OnlyRecognised: true,
	Signs: protocol.Signs{AtPort: func(s protocol.Sample) protocol.Verdict {
		const port, tpktVersion = 3389, 3
		switch {
		case s.By != dialect.ByProbes || s.Ports.Server != port || s.Data[0] != tpktVersion:
			return protocol.No
		case len(s.Data) < 2:
			return protocol.Maybe
		}
		return protocol.YesIf(s.Data[1] == 0)
	}},
}

// DHT is the row of BitTorrent's distributed hash table. It is known by a query.
var DHT = protocol.Protocol{
	Service: 25, Names: []string{"bittorrent-dht"}, OnlyRecognised: true,
	Signs: protocol.Signs{Datagram: func(s protocol.Sample) bool {
		return s.By == dialect.ByProbes && bytes.HasPrefix(s.Data, []byte("d1:ad2:id20:"))
	}},
}

// Telnet is a row.
var Telnet = protocol.Protocol{
	Service: 15, Names: []string{"telnet"}, OnlyRecognised: true,
	Signs: protocol.Signs{Marks: []protocol.Marks{
		{By: dialect.ByWizard, In: buffer.Both, Texts: []string{"\xff\xfa", "\xff\xfb", "\xff\xfc", "\xff\xfd", "\xff\xfe"}},
	}},
}

// TFTP is a row.
var TFTP = protocol.Protocol{
	Service: 17, Names: []string{"tftp"}, OnlyRecognised: true,
	Signs: protocol.Signs{Datagram: func(s protocol.Sample) bool {
		const port = 69
		return s.By == dialect.ByProbes && s.Ports.Server == port && len(s.Data) >= 4 && s.Data[0] == 0 && s.Data[1]-1 < 2 // A read or a write.
	}},
}
