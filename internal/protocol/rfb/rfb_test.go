package rfb_test

import (
	"strings"
	"testing"

	"github.com/matchbound/matchbound/internal/dialect"
	"github.com/matchbound/matchbound/internal/protocol"
	"github.com/matchbound/matchbound/internal/protocol/protocoltest"
)

const zero = "\x00\x00\x00"

var (
	challenge, desktop = strings.Repeat("c", 16), strings.Repeat(".", 20) + zero + "\x04desk"

	withPassword = []string{"<RFB 003.008\n", ">RFB 003.008\n", "<\x02\x02\x10", ">\x02", "<" + challenge, ">" + challenge, "<" + zero + "\x00", ">\x01", "<" + desktop + "rest"}
	imposed      = []string{"<RFB 003.008\n", ">RFB 003.003\n", "<" + zero + "\x01", ">\x01", "<" + desktop}
)

func TestHandshakes(t *testing.T) {
	after := func(turns int, more ...string) protocoltest.Conversation {
		return protocoltest.Talk(dialect.Suricata, append(withPassword[:turns:turns], more...)...)
	}
	after(len(withPassword)).Expect(t, protocoltest.Seen{"1>rfb.sectype": "2", "1<rfb.secresult": "0", "1<rfb.name": "desk", "<!": protocoltest.Absent})
	after(0, imposed...).Expect(t, protocoltest.Seen{"1>rfb.sectype": "1", "1<rfb.secresult": protocoltest.Absent, "1<rfb.name": "desk"})
	after(6, "<"+zero+"\x01"+desktop).Expect(t, protocoltest.Seen{"1<rfb.secresult": "1", "1<rfb.name": protocoltest.Absent})
	after(3, ">\x10", "<more").Expect(t, protocoltest.Seen{"1>rfb.sectype": "16", "<!": protocol.NotParsed.String()})
	after(4, "{??").Expect(t, protocoltest.Seen{"<!": protocol.Lost.String()})
}

func FuzzRFB(f *testing.F) { protocoltest.Fuzz(f, protocol.Flow{}, withPassword, imposed) }
