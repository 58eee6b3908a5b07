package keyword

import (
	"strings"

	"github.com/matchbound/matchbound/internal/buffer"
)

// parseHeaderBuffer makes a part of buffer.Packet sticky.
func parseHeaderBuffer(b *Builder, value string) error {
	if err := b.Select(buffer.Packet); err != nil {
		return err
	}
	b.Sticky.View.Arg, b.PerPacket = strings.Clone(b.name), true
	b.Rule.NeedsPacket = b.Rule.NeedsPacket || b.name != buffer.SourceIP && b.name != buffer.DestinationIP
	return noValue(value)
}
