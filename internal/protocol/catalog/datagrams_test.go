package catalog_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/matchbound/matchbound/internal/protocol"
	"github.com/matchbound/matchbound/internal/protocol/protocoltest"
)

func element(tag byte, content ...string) string {
	joined := strings.Join(content, "")
	return string([]byte{tag, 0x82, 0, byte(len(joined))}) + joined // Agents pad their lengths.
}

var (
	snmpSet       = element(0x30, element(2, "\x01"), element(4, "private"), element(0xa3, element(2, "\x07")))
	snmpTrap      = element(0x30, element(2, "\x00"), element(4, "public"), element(0xa4, element(6, "\x2b"), element(0x40, "addr"), element(2, "\x03")))
	snmpUser      = element(4, element(0x30, element(4, "engine"), element(2, "\x01"), element(2, "\x01"), element(4, "admin")))
	snmpPlain     = element(0x30, element(2, "\x03"), element(0x30), snmpUser, element(0x30, element(4), element(4), element(0xa5)))
	snmpEncrypted = element(0x30, element(2, "\x03"), element(0x30), snmpUser, element(4, "secret"))
	ntpReply      = "\x24\x01" + strings.Repeat("\x00", 10) + "GPS\x00" + strings.Repeat("\x00", 32)
	dhcpOffer     = "\x02" + strings.Repeat("\x00", 235) + "\x63\x82\x53\x63\x00\x33\x04\x00\x00\x0e\x10\x3a\x04\x00\x00\x07\x08"
)

func datagrams(port uint16, turns ...string) protocoltest.Conversation {
	return protocoltest.Conversation{Flow: protocol.Flow{Datagram: true, ServerPort: port}, Turns: turns}
}

func TestSNMP(t *testing.T) {
	datagrams(161, ">"+snmpSet, ">"+snmpPlain, "<"+snmpEncrypted, ">"+snmpSet[:20], "<"+snmpTrap).Expect(t, protocoltest.Seen{
		"1>snmp.version": "2", "1>snmp.community": "private", "1>snmp.pdu_type": "3",
		"2>snmp.version": "3", "2>snmp.usm": "admin", "2>snmp.pdu_type": "5", "2>snmp.community": protocoltest.Absent,
		"3<snmp.usm": "admin", "3<snmp.pdu_type": protocoltest.Absent, "3<!": protocoltest.Absent, "4>!": protocol.Malformed.String(),
		"5<snmp.trap_type": "3", "1>snmp.trap_type": protocoltest.Absent,
	})
}

func TestNTPAndDHCP(t *testing.T) {
	datagrams(123, "<"+ntpReply).Expect(t, protocoltest.Seen{"1<ntp.version": "4", "1<ntp.mode": "4", "1<ntp.stratum": "1", "1<ntp.reference_id": "GPS\x00"})
	datagrams(67, "<"+dhcpOffer+"\xff", "<"+dhcpOffer+"\x3b\x04").Expect(t, protocoltest.Seen{
		"1<dhcp.leasetime": "3600", "1<dhcp.renewal_time": "1800", "1<dhcp.rebinding_time": protocoltest.Absent, "2<!": protocol.Malformed.String(),
	})
}

func ikePayload(next byte, body string) string {
	return string([]byte{next, 0, 0, byte(4 + len(body))}) + body
}

var (
	ikeFirst = "initiateresponds\x01\x10\x02\x00idnosize" +
		ikePayload(4, "doi.situ"+ikePayload(0, "\x01\x01\x00\x01"+ikePayload(0, "\x01\x01..\x80\x02\x00\x02\x00\x0c\x00\x04\x00\x01\x51\x80"))) +
		ikePayload(13, "key") + ikePayload(10, "\xaf\xca") + ikePayload(13, "nonce") + ikePayload(0, "\x01")
	ikeSecond = "initiateresponds\x21\x20\x22\x20idnosize" +
		ikePayload(0, ikePayload(0, "\x01\x01\x00\x02"+ikePayload(3, "\x01.\x00\x0c\x80\x0e\x00\x80")+ikePayload(0, "\x04.\x00\x0e")))
)

func TestIKE(t *testing.T) {
	encrypted := ikeFirst[:19] + "\x01" + ikeFirst[20:]
	datagrams(500, ">"+ikeFirst, "<"+ikeFirst, "<"+ikeSecond, ">"+encrypted, ">"+ikeFirst[:40]).Expect(t, protocoltest.Seen{
		"1>ike.init_spi": "696e697469617465", "1>ike.exchtype": "2", "1>ike.vendor": "afca|01", "1>!": protocoltest.Absent,
		"1>ike.key_exchange_payload": "key", "1>ike.nonce_payload_length": "5", "2<ike.resp_spi": "726573706f6e6473",
		"2<ike.chosen_sa_attribute": fmt.Sprintf("%d|%d", uint64(2<<32|2), uint64(12<<32|86400)),
		"3<ike.chosen_sa_attribute": fmt.Sprintf("%d|%d", uint64(1<<32|12), uint64(4<<32|14)),
		"4>ike.vendor":              protocoltest.Absent, "4>!": protocoltest.Absent, "5>!": protocol.Malformed.String(),
	})
}

func TestBitTorrentIsKnownByAQuery(t *testing.T) {
	datagrams(6881, ">d1:ad2:id20:abcdefghij0123456789e1:q4:ping1:t2:aa1:y1:qe").Expect(t, protocoltest.Seen{"service": "bittorrent-dht"})
}

func fuzzDatagrams(f *testing.F, port uint16, seeds ...string) {
	f.Helper()
	for _, seed := range seeds {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, data string) { datagrams(port, "<"+seeds[0], "<"+data, ">"+data).Run(t) })
}

func FuzzSNMP(f *testing.F) { fuzzDatagrams(f, 161, snmpSet, snmpTrap, snmpPlain, snmpEncrypted) }
func FuzzNTP(f *testing.F)  { fuzzDatagrams(f, 123, ntpReply) }
func FuzzDHCP(f *testing.F) { fuzzDatagrams(f, 67, dhcpOffer) }
func FuzzIKE(f *testing.F)  { fuzzDatagrams(f, 500, ikeFirst, ikeSecond) }

func FuzzMulticastDNS(f *testing.F) {
	fuzzDatagrams(f, 5353, "\x00\x00\x84\x00\x00\x00\x00\x01\x00\x00\x00\x00\x01a\x05local\x00\x00\x0c\x00\x01\x00\x00\x00\x78\x00\x04\x01b\xc0\x0c")
}
