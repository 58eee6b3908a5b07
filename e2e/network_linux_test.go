package e2e

import (
	"encoding/json"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"
)

// machine is a network namespace of the test's own, with no route out.
type machine struct {
	t    *testing.T
	name string
}

var machines atomic.Int32

func newMachine(t *testing.T) *machine {
	t.Helper()
	if os.Geteuid() != 0 {
		t.Skip("making network namespaces needs root")
	}
	for _, program := range []string{"ip", "tcpreplay"} {
		if _, err := exec.LookPath(program); err != nil {
			t.Skipf("%s is not installed", program)
		}
	}
	m := &machine{t, fmt.Sprintf("matchbound-%d-%d", os.Getpid(), machines.Add(1))}
	m.must(exec.Command("ip", "netns", "add", m.name))
	t.Cleanup(func() { m.must(exec.Command("ip", "netns", "delete", m.name)) })
	// With IPv6, the kernel would send packets of its own.
	m.must(m.enter(exec.Command("sh", "-c", "f=/proc/sys/net/ipv6/conf/default/disable_ipv6; [ ! -e $f ] || echo 1 >$f")))
	m.ip("link set lo up")
	return m
}

func (m *machine) must(cmd *exec.Cmd) string {
	m.t.Helper()
	output, err := cmd.CombinedOutput()
	if err != nil {
		m.t.Fatalf("%s: %v\n%s", cmd, err, output)
	}
	return string(output)
}

func (m *machine) ip(args string) {
	m.t.Helper()
	m.must(exec.Command("ip", append([]string{"-netns", m.name}, strings.Fields(args)...)...))
}

// enter makes a command run on the machine.
func (m *machine) enter(cmd *exec.Cmd) *exec.Cmd {
	entered := exec.Command("ip", append([]string{"netns", "exec", m.name, cmd.Path}, cmd.Args[1:]...)...)
	entered.Env = cmd.Env
	return entered
}

// cable joins an interface of the machine to one of another, or of the same.
func (m *machine) cable(near string, other *machine, far string) {
	m.t.Helper()
	m.ip(fmt.Sprintf("link add name %s mtu 65535 type veth peer name %s mtu 65535 netns %s", near, far, other.name))
	m.ip("link set " + near + " up")
	other.ip("link set " + far + " up")
}

// replay sends a capture out of an interface.
func (m *machine) replay(device, path string) {
	m.t.Helper()
	m.must(m.enter(exec.Command("tcpreplay", "--quiet", "--topspeed", "--intf1", device, path)))
}

// sense starts a sensor, and waits until it captures.
func (m *machine) sense(flags ...string) *process {
	m.t.Helper()
	p := startProcess(m.t, m.enter(command(m.t, append([]string{"sense"}, flags...)...)))
	p.awaitLog("Capturing on")
	return p
}

// readFrames returns those of the Ethernet captures that match a pattern.
func readFrames(t *testing.T, pattern string) (captures [][][]byte) {
	t.Helper()
	paths, _ := filepath.Glob(pattern)
	for _, path := range paths {
		data, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		file, err := pcapgo.NewReader(strings.NewReader(string(data)))
		if err != nil || file.LinkType() != layers.LinkTypeEthernet {
			continue
		}
		var frames [][]byte
		for frame, _, err := file.ReadPacketData(); err == nil; frame, _, err = file.ReadPacketData() {
			frames = append(frames, frame)
		}
		captures = append(captures, frames)
	}
	return captures
}

// frame is one that a host of 10.0.0.0/16 sends to 10.1.0.1.
func frame(t *testing.T, host int, transport gopacket.SerializableLayer, data string) []byte {
	t.Helper()
	ip := &layers.IPv4{Version: 4, TTL: 64, Protocol: layers.IPProtocolUDP, SrcIP: net.IP{10, 0, byte(host >> 8), byte(host)}, DstIP: net.IP{10, 1, 0, 1}}
	if transport.LayerType() == layers.LayerTypeTCP {
		ip.Protocol = layers.IPProtocolTCP
	}
	link := &layers.Ethernet{SrcMAC: net.HardwareAddr{2, 0, 0, 0, 0, 1}, DstMAC: net.HardwareAddr{2, 0, 0, 0, 0, 2}, EthernetType: layers.EthernetTypeIPv4}
	packet := gopacket.NewSerializeBuffer()
	if err := gopacket.SerializeLayers(packet, gopacket.SerializeOptions{FixLengths: true}, link, ip, transport, gopacket.Payload(data)); err != nil {
		t.Fatal(err)
	}
	return packet.Bytes()
}

// sensorEvent is a line of an EVE log.
type sensorEvent struct {
	Type       string `json:"event_type"`
	Host       string
	Interface  string `json:"in_iface"`
	SourceIP   string `json:"src_ip"`
	SourcePort int    `json:"src_port"`
	DestIP     string `json:"dest_ip"`
	DestPort   int    `json:"dest_port"`
	Undecided  struct {
		Cause   string
		Packets int
	}
	Matchbound struct {
		Rule       string
		Start, End int
	}
}

// eventsIn returns the whole lines of a log that are events.
func eventsIn(t *testing.T, log string) (events []sensorEvent) {
	t.Helper()
	for line := range strings.Lines(log) {
		if strings.HasPrefix(line, "{") && strings.HasSuffix(line, "\n") {
			var e sensorEvent
			if err := json.Unmarshal([]byte(line), &e); err != nil {
				t.Fatalf("%s: %v", line, err)
			}
			events = append(events, e)
		}
	}
	return events
}

func readEvents(t *testing.T, path string) []sensorEvent {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return eventsIn(t, string(text))
}
