package capture

import (
	"bufio"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"
)

// SniffLen is the number of bytes that Sniff needs.
const SniffLen = 4

const (
	pcapngMagic = "\n\r\r\n"
	gzipMagic   = "\x1f\x8b"
	// maxFrame overrules a pcap header's snap length, which some writers get wrong.
	maxFrame = 1 << 20
)

// Sniff reports whether a file that starts with prefix is a pcap or pcapng capture.
func Sniff(prefix []byte) bool {
	switch string(prefix[:min(len(prefix), SniffLen)]) {
	case "\xd4\xc3\xb2\xa1", "\xa1\xb2\xc3\xd4", "\x4d\x3c\xb2\xa1", "\xa1\xb2\x3c\x4d", pcapngMagic:
		return true
	}
	return false
}

// frame is one packet of a file.
type frame struct {
	data []byte
	link layers.LinkType
	time time.Time
}

// file reads the frames of either format.
type file struct {
	source gopacket.ZeroCopyPacketDataSource
	// link is the link type of the latest frame.
	link layers.LinkType
}

func openFile(r io.Reader) (*file, error) {
	in := bufio.NewReaderSize(r, 64<<10)
	magic, err := in.Peek(SniffLen)
	if err == nil && string(magic[:2]) == gzipMagic {
		var plain *gzip.Reader
		if plain, err = gzip.NewReader(in); err == nil {
			in = bufio.NewReader(plain)
			magic, err = in.Peek(SniffLen)
		}
	}
	switch {
	case err != nil && !errors.Is(err, io.EOF):
		return nil, fmt.Errorf("reading the capture: %w", err)
	case !Sniff(magic):
		return nil, errors.New("not a pcap or pcapng capture")
	case string(magic) == pcapngMagic:
		source, err := pcapgo.NewNgReader(in, pcapgo.NgReaderOptions{WantMixedLinkType: true})
		if err != nil {
			return nil, fmt.Errorf("the pcapng header is damaged: %w", err)
		}
		return &file{source: source}, nil
	}
	source, err := pcapgo.NewReader(in)
	if err != nil {
		return nil, fmt.Errorf("the pcap header is damaged: %w", err)
	}
	source.SetSnaplen(maxFrame)
	return &file{source: source, link: source.LinkType()}, nil
}

func (f *file) next() (frame, error) {
	data, info, err := f.source.ZeroCopyReadPacketData()
	if errors.Is(err, io.EOF) && info.CaptureLength > 0 {
		err = io.ErrUnexpectedEOF // The file ends between a packet's header and its data.
	}
	if err != nil {
		return frame{}, err
	}
	if len(info.AncillaryData) > 0 {
		f.link, _ = info.AncillaryData[0].(layers.LinkType)
	}
	return frame{data: data, link: f.link, time: info.Timestamp}, nil
}
