package smb_test

import (
	"crypto/md5"
	"encoding/binary"
	"strings"
	"testing"

	"github.com/matchbound/matchbound/internal/dialect"
	"github.com/matchbound/matchbound/internal/protocol"
	"github.com/matchbound/matchbound/internal/protocol/protocoltest"
)

// at maps offsets to little-endian numbers, whose upper zero bytes are not written.
type at map[int]int

func (numbers at) in(size int) string {
	out := make([]byte, size)
	for offset, n := range numbers {
		for ; n > 0; n, offset = n>>8, offset+1 {
			out[offset] = byte(n)
		}
	}
	return string(out)
}

func wide(text string) string { return strings.Join(strings.Split(text, ""), "\x00") + "\x00" }

func frame(side, message string) string {
	return side + string(binary.BigEndian.AppendUint32(nil, uint32(len(message)))) + message
}

// second is a message of SMB 2, whose data is at offset 160.
func second(side string, command int, body at, data string) string {
	return frame(side, "\xfeSMB"+at{12: command, 16: strings.Index("><", side), 24: 1, 36: 1}.in(64)[4:]+body.in(96)+data)
}

func joinAndOpen(path string, shareType int, name string, size int) []string {
	return []string{
		second(">", 3, at{4: 160, 6: 2 * len(path)}, wide(path)), second("<", 3, at{2: shareType}, ""),
		second(">", 5, at{44: 160, 46: 2 * len(name)}, wide(name)), second("<", 5, at{48: size, 64: 7}, ""),
	}
}

func write(offset int, data string) string {
	return second(">", 9, at{2: 160, 4: len(data), 8: offset, 16: 7}, data)
}

func read(offset int, data string) []string {
	return []string{second(">", 8, at{8: offset, 16: 7}, ""), second("<", 8, at{2: 160, 4: len(data)}, data)}
}

const rpcCall = "\x05\x00\x00\x03\x10\x00\x00\x00\x1c\x00\x00\x00\x01\x00\x00\x00....\x00\x00\x0c\x00stub"

var (
	closeFile = second(">", 6, at{8: 7}, "")
	upload    = append(joinAndOpen(`\\host\C$`, 1, `dir\a.exe`, 0), write(0, "MZ"), write(2, "rest"), closeFile)
	pipe      = append(joinAndOpen(`\\host\ipc$`, 2, "svcctl", 0), write(0, rpcCall[:9]), write(0, rpcCall[9:]),
		second(">", 11, at{4: 0x11c017, 8: 7, 24: 160, 28: len(rpcCall)}, rpcCall))
)

func talk(turns ...string) protocoltest.Conversation {
	return protocoltest.Talk(dialect.Suricata, turns...)
}

func TestFiles(t *testing.T) {
	talk(upload...).Expect(t, protocoltest.Seen{
		"1>smb.share": `\\host\C$`, "1>smb.version": "2", "5>file.name": `dir\a.exe`, "5>file.data": "MZrest", "5>file.size": "6", "5>!": protocoltest.Absent,
	})
	talk(append(joinAndOpen("s", 1, "a", 4), read(0, "four")...)...).Expect(t, protocoltest.Seen{"5<file.data": "four", "5<file.size": "4"})
	talk(append(joinAndOpen("s", 1, "a", 9), read(0, "four")...)...).Expect(t, protocoltest.Seen{"5<file.size": protocoltest.Absent, "5<!": protocol.PartOfFile.String()})
	talk(write(0, "ab"), write(9, "cd"), closeFile).Expect(t, protocoltest.Seen{"1>file.data": "abcd", "1>!": protocol.Lost.String()})
}

func TestAFileHasNoSizeAfterAGap(t *testing.T) {
	talk(write(0, "ab"), "}???", closeFile).Expect(t, protocoltest.Seen{"1>file.data": "ab", "1>file.size": protocoltest.Absent})
}

func TestALargeWritePassesThrough(t *testing.T) {
	data := strings.Repeat("0123456789", 8000)
	digest := md5.Sum([]byte(data))
	c := talk(write(0, data), closeFile)
	c.Config.Limits.Body = 100
	c.Expect(t, protocoltest.Seen{"1>file.size": "80000", "1>file.md5": string(digest[:]), "1>!": protocol.BodyLimit.String(), ">!": protocoltest.Absent})
}

func TestPipesCarryCalls(t *testing.T) {
	talk(pipe...).Expect(t, protocoltest.Seen{
		"1>smb.named_pipe": `\\host\ipc$`, "1>smb.share": protocoltest.Absent, "5>dcerpc.stub_data": "stub", "5>dcerpc.opnum": "12", "6>dcerpc.stub_data": "stub",
		"5>smb.version": "2",
	})
	talk(pipe[0], pipe[1], write(0, "rest of a packet"), write(0, rpcCall)).Expect(t, protocoltest.Seen{"3>dcerpc.stub_data": "stub"})
	talk(pipe[0], pipe[2]).Expect(t, protocoltest.Seen{"2>smb.share": `\\host\ipc$`})
}

func TestLogon(t *testing.T) {
	token := "..NTLMSSP\x00" + at{8: 3, 28: 4, 32: 64, 36: 6, 40: 68}.in(64)[8:] + wide("HQann")
	talk(second(">", 1, at{12: 160, 14: len(token)}, token)).Expect(t, protocoltest.Seen{"1>smb.ntlmssp_user": "ann", "1>smb.ntlmssp_domain": "HQ"})
}

func TestUnreadMessagesAreReported(t *testing.T) {
	talk(frame(">", "\xfdSMB"+strings.Repeat(".", 60)), read(0, "a")[1]).
		Expect(t, protocoltest.Seen{">!": protocol.Encoding.String(), "<!": protocol.Headless.String()})
	talk(closeFile, "}???", ">rest of a message"+write(0, "ab")[1:]).Expect(t, protocoltest.Seen{">!": protocol.Lost.String(), "1>file.data": "ab"})
}

func block(words at, size int, bytes string) string {
	return string(rune(size/2)) + words.in(size) + at{0: len(bytes)}.in(2) + bytes
}

func first(side string, command int, blocks string) string {
	return frame(side, "\xffSMB"+at{4: command, 9: 0x80 * strings.Index("><", side)}.in(32)[4:]+blocks)
}

// chained opens a file, and then writes and closes it in one message.
var chained = []string{
	first(">", 0xa2, block(at{0: 0xff}, 48, "a.txt\x00")), first("<", 0xa2, block(at{0: 0xff, 5: 9}, 68, "")),
	first(">", 0x2f, block(at{0: 0x04, 2: 65, 4: 9, 20: 4, 22: 61}, 24, "..text")+block(at{0: 9}, 6, "")),
	first(">", 0x25, block(at{22: len(rpcCall), 24: 67, 28: 0x26, 30: 8}, 32, rpcCall)),
}

func TestFirstVersion(t *testing.T) {
	talk(chained...).Expect(t, protocoltest.Seen{"1>smb.version": "1", "3>file.name": "a.txt", "3>file.data": "text", "3>file.size": "4", "5>dcerpc.stub_data": "stub"})
	talk(first(">", 0x74, block(at{0: 0x74, 2: 32}, 4, ""))).Expect(t, protocoltest.Seen{">!": protocol.Malformed.String()})
}

func FuzzSMB(f *testing.F) {
	protocoltest.Fuzz(f, protocol.Flow{}, upload[2:], pipe, chained, append(read(0, "four"), "{??", closeFile))
}
