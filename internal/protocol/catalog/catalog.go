// Package catalog is the table of protocols. Compiling learns the names of
// services and buffers from it, and matching their readers.
package catalog

import (
	"github.com/matchbound/matchbound/internal/protocol"
	"github.com/matchbound/matchbound/internal/protocol/dcerpc"
	"github.com/matchbound/matchbound/internal/protocol/dhcp"
	"github.com/matchbound/matchbound/internal/protocol/dns"
	"github.com/matchbound/matchbound/internal/protocol/ftp"
	"github.com/matchbound/matchbound/internal/protocol/http1"
	"github.com/matchbound/matchbound/internal/protocol/http2"
	"github.com/matchbound/matchbound/internal/protocol/ike"
	"github.com/matchbound/matchbound/internal/protocol/kerberos"
	"github.com/matchbound/matchbound/internal/protocol/mail"
	"github.com/matchbound/matchbound/internal/protocol/ntp"
	"github.com/matchbound/matchbound/internal/protocol/quic"
	"github.com/matchbound/matchbound/internal/protocol/recognised"
	"github.com/matchbound/matchbound/internal/protocol/rfb"
	"github.com/matchbound/matchbound/internal/protocol/sip"
	"github.com/matchbound/matchbound/internal/protocol/smb"
	"github.com/matchbound/matchbound/internal/protocol/snmp"
	"github.com/matchbound/matchbound/internal/protocol/ssh"
	"github.com/matchbound/matchbound/internal/protocol/tls"
	"github.com/matchbound/matchbound/internal/protocol/websocket"
)

// Table holds every protocol. Where the signs of two fit the same bytes, the earlier row wins.
var Table = mustMake(
	&dns.Protocol,
	&sip.Protocol,   // "OPTIONS sip:" is not HTTP.
	&http1.Protocol, // Files that a caller supplies alone are a body of the first row that has files.
	&http2.Protocol,
	&http2.DoH,
	&websocket.Protocol,
	&tls.Protocol,
	&mail.SMTP,
	&ftp.Protocol,
	&ftp.Data,
	&mail.POP3,
	&mail.IMAP,
	&recognised.Telnet,
	&ssh.Protocol,
	&smb.Protocol, // Its marks are at offset 4, so later rows' marks wait for five bytes.
	&dcerpc.Protocol,
	&rfb.Protocol,
	&recognised.RDP,
	&snmp.Protocol,
	&recognised.TFTP,
	&ntp.Protocol,
	&dhcp.Protocol,
	&kerberos.Protocol,
	&dns.Multicast,
	&quic.Protocol,
	&ike.Protocol,
	&recognised.DHT,
)

// HTTP holds every version of HTTP.
var HTTP = Table.Under(http1.Protocol.Service)

func mustMake(protocols ...*protocol.Protocol) *protocol.Table {
	table, err := protocol.NewTable(protocols...)
	if err != nil {
		panic(err)
	}
	return table
}
