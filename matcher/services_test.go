package matcher_test

import (
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/matchbound/matchbound/compile"
	"github.com/matchbound/matchbound/matcher"
)

func TestDCEOptionsFollowTheCallsByteOrder(t *testing.T) {
	const (
		rule = `alert tcp any any -> any any (dce_iface:uuid 30313233-3435-3637-3839-616263646566, version >2; dce_opnum:"3, 14-15"; ` +
			`dce_stub_data; byte_jump:2,0,dce; content:"hit",within 3; sid:1;)`
		littleBind = "\x05\x00\x0b\x03\x10\x00\x00\x00\x34\x00\x00\x00....########\x01...\x00\x00\x00.3210547689abcdef\x03\x00\x00\x00"
		bigBind    = "\x05\x00\x0b\x03\x00\x00\x00\x00\x00\x34\x00\x00....########\x01...\x00\x00\x00.0123456789abcdef\x00\x00\x00\x03"
		littleCall = "\x05\x00\x00\x03\x10\x00\x00\x00\x1f\x00\x00\x00....####\x00\x00\x0f\x00"
		bigCall    = "\x05\x00\x00\x03\x00\x00\x00\x00\x00\x1f\x00\x00....####\x00\x00\x00\x0f"
	)
	s := newSensor(t, mustCompile(t, rule, compile.Options{Dialect: snort3}))
	for stream, want := range map[string]int{
		littleBind + littleCall + "\x02\x00..hit":                                1,
		bigBind + bigCall + "\x00\x02..hit":                                      1,
		littleBind + littleCall + "\x00\x02..hit":                                0,
		bigBind + strings.Replace(bigCall, "\x0f", "\x10", 1) + "\x00\x02..hit":  0,
		strings.Replace(bigBind, "cdef", "cdeg", 1) + bigCall + "\x00\x02..hit":  0,
		strings.TrimSuffix(bigBind, "\x03") + "\x02" + bigCall + "\x00\x02..hit": 0,
	} {
		if v := s.replay(talk(toServer(stream)), every(5)); len(v.matches) != want || len(v.undecided) > 0 {
			t.Errorf("on %q: matches %v, undecided %v; want %d", stream, v.matches, v.undecided, want)
		}
	}
}

func TestAnFTPCommandNamesItsDataConnection(t *testing.T) {
	rs := mustCompile(t, `alert ftp-data any any -> any any (ftpdata_command:retr; file.name; content:"a.exe"; file.data; content:"MZ"; sid:1;)`, compile.Options{})
	passive, active := talk(toClient("MZ")), talk(toServer("MZ"))
	passive.Server = netip.AddrPortFrom(passive.Server.Addr(), 1025)
	active.Client, active.Server = active.Server, netip.AddrPortFrom(active.Client.Addr(), 1025)
	for _, test := range []struct {
		ask, reply string
		data       *conversation
		want       []uint32
	}{
		{"PASV", "227 (198,51,100,1,4,1)", passive, []uint32{1}},
		{"EPSV", "229 (|||1025|)", passive, []uint32{1}},
		{"PORT 10,0,0,1,4,1", "200 Fine", active, []uint32{1}},
		{"EPSV", "229 (|||1026|)", passive, nil},
		{"EPSV", "229 (|||1025|)", active, nil},
	} {
		control := talk(toServer("USER a\r\n"+test.ask+"\r\n"), toClient("230 In\r\n"+test.reply+"\r\n"), toServer("RETR a.exe\r\n"))
		v := newSensor(t, rs).scan(append(control.payloads(every(3)), test.data.payloads(whole)...)...)
		if !slices.Equal(v.sids(), test.want) {
			t.Errorf("after %s and %s: %v, want %v", test.ask, test.reply, v.sids(), test.want)
		}
	}
}

func TestFTPIsFollowedOnlyForRulesThatCanTell(t *testing.T) {
	control, data := talk(toServer("USER a\r\nEPSV\r\n"), toClient("229 (|||1025|)\r\n"), toServer("RETR a\r\n")), talk(toClient("MZ"))
	data.Server = netip.AddrPortFrom(data.Server.Addr(), 1025)
	steps := func(rule string, want int) uint64 {
		s := newSensor(t, mustCompile(t, rule, compile.Options{}))
		var scanner matcher.Scanner
		total := uint64(0)
		for _, p := range control.payloads(whole) {
			result, err := scanner.Scan(t.Context(), s.ruleset, &p, &s.options)
			if err != nil {
				t.Fatal(err)
			}
			total += result.Steps
		}
		if got := len(s.scan(data.payloads(whole)...).matches); got != want {
			t.Errorf("%s: %d matches, want %d", rule, got, want)
		}
		return total
	}
	steps(anyTCP(`file.data; content:"MZ";`, 1), 1)
	steps(anyTCP(`app-layer-protocol:failed; content:"MZ";`, 1), 0)
	if with, without := steps(`alert ftp-data any any -> any any (content:"MZ"; sid:1;)`, 1), steps(`alert ssh any any -> any any (content:"MZ"; sid:1;)`, 0); without >= with {
		t.Errorf("the control connection takes %d steps, and %d if it is followed", without, with)
	}
}

func TestASecondClientHelloIsJudged(t *testing.T) {
	sized := func(text string) string { return string([]byte{0, byte(len(text))}) + text }
	handshake := func(kind, body string) string { return "\x16\x03\x03" + sized(kind+"\x00"+sized(body)) }
	start := "\x03\x03" + strings.Repeat("r", 32) + "\x00"
	hello := func(name string) string {
		return handshake("\x01", start+sized("\x13\x01")+"\x01\x00"+sized("\x00\x00"+sized(sized("\x00"+sized(name)))))
	}
	const changeCipherSpec, earlyData = "\x14\x03\x03\x00\x01\x01", "\x17\x03\x03\x00\x02ab"
	retry := handshake("\x02", start+"\x13\x01\x00"+sized("\x00\x2b"+sized("\x03\x04")))
	first, second := hello("bad.test.example"), hello("bad.test")
	rs := mustCompile(t, `alert tls any any -> any any (tls.sni; content:"bad.test"; endswith; sid:1;)
		alert tls any any -> any any (tls.sni; content:"bad"; sid:2;)`, compile.Options{})
	for name, test := range map[string]struct {
		turns *conversation
		want  []uint32
	}{
		"after a retry":      {talk(toServer(first), toClient(retry), toServer(changeCipherSpec+second)), []uint32{1, 2}},
		"after early data":   {talk(toServer(first+changeCipherSpec+earlyData), toClient(retry), toServer(second)), []uint32{1, 2}},
		"ahead of the retry": {talk(toServer(first + changeCipherSpec + second)), []uint32{1, 2}},
		"ciphertext":         {talk(toServer(first + changeCipherSpec + "\x16\x03\x03" + sized("\x0b\x00\x00\x01x") + second)), []uint32{2}},
	} {
		v := newSensor(t, rs).replay(test.turns, every(7))
		if !slices.Equal(slices.Sorted(slices.Values(v.sids())), test.want) || len(v.matches) != len(test.want) || len(v.undecided) > 0 {
			t.Errorf("%s: matches %v, undecided %v; want %v", name, v.matches, v.undecided, test.want)
		}
	}
}

func TestACallInAPipeHasTheVersionOfSMB(t *testing.T) {
	const call = "\x05\x00\x00\x03\x10\x00\x00\x00\x1c\x00\x00\x00\x01\x00\x00\x00....\x00\x00\x0c\x00stub"
	write := make([]byte, 112)
	copy(write, "\xfeSMB")
	write[12], write[66], write[68] = 9, byte(len(write)), byte(len(call))
	rs := mustCompile(t, `alert smb any any -> any any (smb.version:2; dcerpc.opnum:12; sid:1;)
		alert smb any any -> any any (smb.version:1; dcerpc.opnum:12; sid:2;)`, compile.Options{})
	v := newSensor(t, rs).replay(talk(toServer("\x00\x00\x00\x8c"+string(write)+call)), every(9))
	if !slices.Equal(v.sids(), []uint32{1}) {
		t.Errorf("matches %v, want 1", v.sids())
	}
}

func TestBuffersThatNeverMeetAreRefused(t *testing.T) {
	for rule, want := range map[string]string{
		`smb any any -> any any (smb.share; content:"a"; file.name; content:"b";`:               "file.name and smb.share are never in one transaction",
		`smb any any -> any any (file.data; content:"a"; dcerpc.opnum:1;`:                       "never in one transaction",
		`dns any any -> any any (dns.query; content:"a"; dns.answer.name; content:"b";`:         "never in one transaction",
		`dns any any -> any any (flow:to_client; dns.query; content:"a";`:                       "cannot read its request's dns.query",
		`dns any any => any any (dns.query; content:"a"; dns.answer.name; content:"b";`:         "one transaction only in HTTP",
		`sip any any -> any any (sip.method; content:"a"; sip.stat_code; content:"2";`:          "never in one transaction",
		`http any any -> any any (http.request_body; content:"a"; http.stat_code; content:"2";`: "a request's body is gone",
		`http any any => any any (http.request_body; content:"a"; http.stat_code; content:"2";`: "",
		`sip any any -> any any (sip.method; absent; sip.stat_code; content:"2";`:               "",
		`doh2 any any -> any any (dns.query; content:"a"; http.stat_code; content:"2";`:         "",
	} {
		text := "alert " + rule + " sid:1;)\nalert tcp any any -> any any (sid:2;)"
		_, report, err := compile.Compile(t.Context(), compile.Source{Files: []compile.File{{Name: "a.rules", Data: []byte(text)}}}, compile.Options{})
		if err != nil {
			t.Fatal(err)
		}
		if got := report.Rules[0].Reason; !strings.Contains(got, want) || want == "" && got != "" {
			t.Errorf("%s: the reason is %q, want %q", rule, got, want)
		}
	}
}
