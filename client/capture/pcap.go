package capture

import (
	"fmt"
	"time"
)

// pcapFormat is what a pcap file's magic number says.
type pcapFormat struct {
	order      byteOrder
	tick       time.Duration
	headerSize int
}

func pcapFormatOf(magic []byte) (pcapFormat, bool) {
	for _, order := range [...]byteOrder{{big: false}, {big: true}} {
		switch order.u32(magic) {
		case 0xa1b2c3d4:
			return pcapFormat{order, time.Microsecond, 16}, true
		case 0xa1b23c4d:
			return pcapFormat{order, time.Nanosecond, 16}, true
		case 0xa1b2cd34: // "Modified" pcap adds an interface, a protocol and a packet type.
			return pcapFormat{order, time.Microsecond, 24}, true
		}
	}
	return pcapFormat{}, false
}

type pcapFile struct {
	records
	pcapFormat
	link  linkType
	minor uint16
}

func openPcap(in records) (*pcapFile, error) {
	header, err := in.take(24)
	if err != nil {
		return nil, err
	}
	format, _ := pcapFormatOf(header)
	major, minor := format.order.u16(header[4:]), format.order.u16(header[6:])
	if major != 2 {
		return nil, fmt.Errorf("version %d.%d is not known", major, minor)
	}
	// The bits above the link type say whether frames end in a checksum.
	return &pcapFile{in, format, linkType(format.order.u32(header[20:]) & 0xffff), minor}, nil
}

func (f *pcapFile) next(into *frame) error {
	header, err := f.header(f.headerSize)
	if err != nil {
		return err
	}
	when := time.Unix(int64(f.order.u32(header)), int64(f.order.u32(header[4:]))*int64(f.tick)).UTC()
	captured, wire := f.order.u32(header[8:]), f.order.u32(header[12:])
	if f.minor < 3 || f.minor == 3 && captured > wire {
		captured, wire = wire, captured // The two changed places during version 2.3.
	}
	if captured > maxFrame {
		return fmt.Errorf("a packet claims %d bytes, and the limit is %d", captured, maxFrame)
	}
	record, err := f.take(f.headerSize + int(captured))
	if err != nil {
		return err
	}
	f.numbered++
	into.data, into.missing, into.link, into.order = record[f.headerSize:], uncaptured(captured, wire), f.link, f.order
	into.time, into.number = when, f.numbered
	return nil
}
