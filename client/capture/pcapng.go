package capture

import (
	"errors"
	"fmt"
	"math"
	"math/bits"
	"time"
)

// Block types.
const (
	blockInterface      = 1
	blockObsoletePacket = 2
	blockSimplePacket   = 3
	blockPacket         = 6
	blockSection        = 0x0a0d0d0a
)

const (
	// blockFraming is a block's type, and its length at both ends.
	blockFraming = 12
	// maxBlock limits the blocks that are read; the others are passed over at any size.
	maxBlock      = 16 << 20
	maxInterfaces = 1 << 16
)

// fixedFields returns the size of a block's fixed fields, or 0 if the block is of no use to us.
func fixedFields(kind uint32) int {
	switch kind {
	case blockSection:
		return 16
	case blockInterface:
		return 8
	case blockSimplePacket:
		return 4
	case blockPacket, blockObsoletePacket:
		return 20
	}
	return 0
}

// isNumbered reports whether Wireshark lists a block as a frame, as it does some that are no packets.
func isNumbered(kind uint32) bool {
	const journalEntry, custom, uncopiedCustom = 9, 0xbad, 0x40000bad
	switch kind {
	case blockPacket, blockObsoletePacket, blockSimplePacket, journalEntry, custom, uncopiedCustom:
		return true
	}
	return false
}

type pcapngInterface struct {
	link       linkType
	snapLength uint32
	// A timestamp counts ticks from offset seconds after 1970.
	ticksPerSecond uint64
	offset         int64
}

func (i *pcapngInterface) time(ticks uint64) time.Time {
	high, low := bits.Mul64(ticks%i.ticksPerSecond, uint64(time.Second))
	nanoseconds, _ := bits.Div64(high, low, i.ticksPerSecond)
	return time.Unix(int64(ticks/i.ticksPerSecond)+i.offset, int64(nanoseconds)).UTC()
}

type pcapngFile struct {
	records
	// order and interfaces are those of the current section.
	order      byteOrder
	interfaces []pcapngInterface
	// latest stands in for the time of a packet that has none.
	latest time.Time
}

func (f *pcapngFile) next(into *frame) error {
	for {
		kind, body, err := f.nextBlock()
		if err != nil {
			return err
		}
		if isNumbered(kind) {
			f.numbered++
		}
		switch kind {
		case blockPacket:
			*into, err = f.packet(f.order.u32(body), body)
		case blockObsoletePacket:
			*into, err = f.packet(uint32(f.order.u16(body)), body)
		case blockSimplePacket:
			*into = f.simplePacket(body)
		default:
			continue
		}
		return err
	}
}

// nextBlock reads a block, and takes in what it says of the section or an interface.
func (f *pcapngFile) nextBlock() (kind uint32, body []byte, err error) {
	header, err := f.header(blockFraming)
	if err != nil {
		return 0, nil, err
	}
	kind = f.order.u32(header)
	if kind == blockSection {
		const orderMagic = 0x1a2b3c4d
		f.order.big = u32(header[8:]) == orderMagic
		if f.order.u32(header[8:]) != orderMagic {
			return 0, nil, errors.New("a section has no byte-order mark")
		}
	}
	claimed, fixed := f.order.u32(header[4:]), fixedFields(kind)
	size := (int64(claimed) + 3) &^ 3 // Some writers leave the padding out of the length.
	if size < int64(blockFraming+fixed) || size > math.MaxInt32 || fixed > 0 && size > maxBlock {
		return 0, nil, fmt.Errorf("a block of type %d claims %d bytes", kind, claimed)
	}
	if fixed == 0 {
		if err := f.skip(int(size) - blockFraming); err != nil {
			return 0, nil, err
		}
		size = blockFraming
	}
	block, err := f.take(int(size))
	if err != nil {
		return 0, nil, err
	}
	// A wrong length would pass over the packets that follow.
	if again := f.order.u32(block[size-4:]); (again+3)&^3 != (claimed+3)&^3 {
		return 0, nil, fmt.Errorf("a block of type %d starts with the length %d and ends with %d", kind, claimed, again)
	}
	body = block[8 : size-4]
	switch kind {
	case blockSection:
		err = f.beginSection(body)
	case blockInterface:
		err = f.addInterface(body)
	}
	return kind, body, err
}

func (f *pcapngFile) beginSection(body []byte) error {
	f.interfaces = f.interfaces[:0]
	if major := f.order.u16(body[4:]); major != 1 {
		return fmt.Errorf("version %d.%d is not known", major, f.order.u16(body[6:]))
	}
	return nil
}

func (f *pcapngFile) addInterface(body []byte) error {
	const end, resolution, offset = 0, 9, 14
	if len(f.interfaces) == maxInterfaces {
		return fmt.Errorf("a section has more than %d interfaces", maxInterfaces)
	}
	added := pcapngInterface{link: linkType(f.order.u16(body)), snapLength: f.order.u32(body[4:]), ticksPerSecond: 1e6}
	for options := body[8:]; len(options) >= 4 && f.order.u16(options) != end; {
		code, size := f.order.u16(options), int(f.order.u16(options[2:]))
		switch value := options[4:min(4+size, len(options))]; {
		case code == resolution && len(value) == 1:
			added.ticksPerSecond = ticksPerSecond(value[0])
		case code == offset && len(value) == 8:
			added.offset = int64(f.order.u64(value))
		}
		options = options[min(4+(size+3)&^3, len(options)):]
	}
	f.interfaces = append(f.interfaces, added)
	return nil
}

// ticksPerSecond reads a resolution: a power of ten or, with the top bit, of two.
// One too fine to count in 64 bits is taken for the finest that can be.
func ticksPerSecond(resolution byte) uint64 {
	if resolution&0x80 != 0 {
		return 1 << min(resolution&0x7f, 63)
	}
	ticks := uint64(1)
	for range min(resolution, 19) {
		ticks *= 10
	}
	return ticks
}

func (f *pcapngFile) packet(id uint32, body []byte) (frame, error) {
	captured, wire, data := f.order.u32(body[12:]), f.order.u32(body[16:]), body[20:]
	if captured > uint32(len(data)) {
		return frame{}, fmt.Errorf("a packet claims %d bytes, and its block has %d", captured, len(data))
	}
	link := linkUndeclared
	if id < uint32(len(f.interfaces)) {
		link = f.interfaces[id].link
		f.latest = f.interfaces[id].time(uint64(f.order.u32(body[4:]))<<32 | uint64(f.order.u32(body[8:])))
	}
	return frame{data[:captured], uncaptured(captured, wire), link, f.order, f.latest, f.numbered}, nil
}

func (f *pcapngFile) simplePacket(body []byte) frame {
	wire, data := f.order.u32(body), body[4:]
	link, captured := linkUndeclared, min(wire, uint32(len(data)))
	if len(f.interfaces) > 0 {
		link = f.interfaces[0].link
		if snapLength := f.interfaces[0].snapLength; snapLength > 0 {
			captured = min(captured, snapLength)
		}
	}
	return frame{data[:captured], uncaptured(captured, wire), link, f.order, f.latest, f.numbered}
}
