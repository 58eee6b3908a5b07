package ring

import (
	"errors"
	"fmt"
	"io"
	"math"
	"net"
	"os"
	"strings"
	"sync/atomic"
	"time"

	"github.com/gopacket/gopacket/afpacket"
	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"

	"github.com/matchbound/matchbound/client/capture"
)

// Link types, as captures number them. gopacket's package layers has them too, but its tables take 5 MiB in every process.
const linkEthernet, linkRaw = 1, 101

const (
	// blockTimeout is how long the kernel holds back a block that is not full.
	blockTimeout = 20 * time.Millisecond
	// manyBlocks is how many large blocks a ring must have room for to use them.
	manyBlocks = 32
	// tickEvery is how often a silent ring tells the time.
	tickEvery = 50 * time.Millisecond
	// countEvery is how often the kernel is asked what it has dropped.
	countEvery = 100 * time.Millisecond
	// lastBlockWait is the most that a ring that ends waits for its last frames.
	lastBlockWait = time.Second
)

// Ring is a capture on one interface. Only Stop may be called while another method runs.
type Ring struct {
	config   Config
	stopping atomic.Bool

	// socket is nil while the interface is down.
	socket *afpacket.TPacket
	link   int
	// Like the kernel's own, these counts are of one socket, and wrap.
	accepted, read, dropped uint32
	countedAt               time.Time
	// endBy is zero until the socket takes no more frames.
	endBy time.Time
}

// Check returns an error if this process cannot capture on an interface.
func Check(name string) error {
	if _, err := find(name); err != nil {
		return err
	}
	fd, err := unix.Socket(unix.AF_PACKET, unix.SOCK_RAW|unix.SOCK_CLOEXEC, 0) // Protocol 0 receives nothing.
	if errors.Is(err, os.ErrPermission) {
		return fmt.Errorf("capturing on %s needs the capability CAP_NET_RAW: run as root, or see \"Privileges\" in docs/sensors.md", name)
	} else if err != nil {
		return fmt.Errorf("cannot capture on %s: %w", name, err)
	}
	return unix.Close(fd)
}

func find(name string) (*net.Interface, error) {
	all, err := net.Interfaces()
	if err != nil {
		return nil, fmt.Errorf("listing the network interfaces: %w", err)
	}
	var names []string
	for i := range all {
		if all[i].Name == name {
			return &all[i], nil
		}
		names = append(names, all[i].Name)
	}
	return nil, fmt.Errorf("there is no interface %q; there are: %s", name, strings.Join(names, ", "))
}

// Open starts a capture. If the interface is down, it begins when that comes up.
func Open(config Config) (*Ring, error) {
	device, err := find(config.Interface)
	if err != nil {
		return nil, err
	}
	r := &Ring{config: config}
	if device.Flags&net.FlagUp == 0 {
		config.OnLink(false)
		return r, nil
	}
	return r, r.open(device)
}

func (r *Ring) open(device *net.Interface) error {
	loopback := device.Flags&net.FlagLoopback != 0
	kind, link := afpacket.SocketRaw, linkEthernet
	if len(device.HardwareAddr) != 6 && !loopback {
		kind, link = afpacket.SocketDgram, linkRaw // The kernel takes off whatever header the link has.
	}
	blockSize := smallBlock
	if r.config.Size >= manyBlocks*largeBlock {
		blockSize = largeBlock
	}
	socket, err := afpacket.NewTPacket(
		afpacket.OptInterface(device.Name), afpacket.TPacketVersion3, kind, afpacket.OptAddVLANHeader(link == linkEthernet),
		afpacket.OptBlockSize(blockSize), afpacket.OptNumBlocks(r.config.Size/blockSize),
		afpacket.OptBlockTimeout(blockTimeout), afpacket.OptPollTimeout(tickEvery),
	)
	if err != nil {
		return fmt.Errorf("cannot capture on %s: %w", device.Name, err)
	}
	if loopback { // It shows each frame leaving and arriving.
		err = setFilter(socket,
			bpf.LoadExtension{Num: bpf.ExtType},
			bpf.JumpIf{Cond: bpf.JumpEqual, Val: unix.PACKET_OUTGOING, SkipTrue: 1},
			bpf.RetConstant{Val: math.MaxInt32},
			bpf.RetConstant{Val: 0})
	} else if r.config.Promiscuous {
		err = socket.SetPromiscuous(true)
	}
	if err != nil {
		socket.Close()
		return fmt.Errorf("setting up the capture on %s: %w", device.Name, err)
	}
	r.socket, r.link, r.accepted, r.read, r.dropped, r.endBy = socket, link, 0, 0, 0, time.Time{}
	return nil
}

func setFilter(socket *afpacket.TPacket, program ...bpf.Instruction) error {
	assembled, err := bpf.Assemble(program)
	if err != nil {
		return err
	}
	return socket.SetBPF(assembled)
}

// Next returns a frame, which is valid until the next call. If none comes for a
// moment, it returns one with only the time. After Stop, it returns those that
// the ring still holds, and then io.EOF.
func (r *Ring) Next() (capture.Frame, error) {
	if r.socket == nil {
		return r.awaitLink()
	}
	if r.stopping.Load() {
		if err := r.refuseMore(); err != nil {
			return capture.Frame{}, err
		}
	}
	data, info, err := r.socket.ZeroCopyReadPacketData()
	if err != nil {
		err = r.idle(err)
		return capture.Frame{Time: time.Now()}, err
	}
	r.read++
	if info.Timestamp.Sub(r.countedAt).Abs() > countEvery {
		r.countedAt = info.Timestamp
		err = r.count()
	}
	return capture.Frame{Data: data, Missing: max(info.Length-len(data), 0), LinkType: r.link, Time: info.Timestamp}, err
}

// idle deals with a read that gave no frame.
func (r *Ring) idle(cause error) error {
	switch {
	case errors.Is(cause, afpacket.ErrPoll):
		// The interface has gone down, and the socket will say so for good.
		time.Sleep(blockTimeout)
		if err := r.refuseMore(); err != nil {
			return err
		}
	case !errors.Is(cause, afpacket.ErrTimeout):
		return fmt.Errorf("capturing on %s: %w", r.config.Interface, cause)
	}
	if err := r.count(); err != nil || r.endBy.IsZero() {
		return err
	}
	if r.unread() == 0 || time.Now().After(r.endBy) {
		r.Close()
		if !r.stopping.Load() {
			r.config.OnLink(false)
		}
	}
	return nil
}

func (r *Ring) refuseMore() error {
	if !r.endBy.IsZero() {
		return nil
	}
	r.endBy = time.Now().Add(lastBlockWait)
	if err := setFilter(r.socket, bpf.RetConstant{Val: 0}); err != nil {
		return fmt.Errorf("ending the capture on %s: %w", r.config.Interface, err)
	}
	return nil
}

func (r *Ring) awaitLink() (capture.Frame, error) {
	if r.stopping.Load() {
		return capture.Frame{}, io.EOF
	}
	device, err := find(r.config.Interface)
	if err != nil || device.Flags&net.FlagUp == 0 {
		time.Sleep(countEvery)
		return capture.Frame{Time: time.Now()}, nil
	}
	if err = r.open(device); err == nil {
		r.config.OnLink(true)
	}
	return capture.Frame{Time: time.Now()}, err
}

func (r *Ring) count() error {
	_, stats, err := r.socket.SocketStats()
	if err != nil {
		return fmt.Errorf("reading the kernel's counts for %s: %w", r.config.Interface, err)
	}
	dropped := uint32(stats.Drops())
	if dropped != r.dropped {
		r.config.OnDrop(uint64(dropped - r.dropped))
	}
	r.accepted, r.dropped = uint32(stats.Packets())-dropped, dropped
	return nil
}

// unread can come out below zero, since frames may arrive before the kernel starts to count.
func (r *Ring) unread() uint64 { return uint64(max(int32(r.accepted-r.read), 0)) }

// Stop asks for the capture to end.
func (r *Ring) Stop() { r.stopping.Store(true) }

// Close frees the ring.
func (r *Ring) Close() {
	if r.socket == nil {
		return
	}
	err := r.count()
	if err == nil && r.unread() > 0 {
		r.config.OnDrop(r.unread())
	}
	r.socket.Close()
	r.socket = nil
}
