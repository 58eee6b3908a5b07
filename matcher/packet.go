package matcher

import "github.com/matchbound/matchbound/internal/rulevm"

// packetFields is a Packet as an evaluator.Packet.
type packetFields Packet

func (p *packetFields) OptionTypes() []byte { return p.IPOptions }

func (p *packetFields) Headers() (ip, transport []byte) { return p.IPHeader, p.TransportHeader }

func (p *packetFields) VLANIDs() []uint16 { return p.VLANs[:min(int(p.VLANCount), len(p.VLANs))] }

func (p *packetFields) Field(field rulevm.Field) uint64 {
	switch field {
	case rulevm.TTL:
		return uint64(p.TTL)
	case rulevm.TOS:
		return uint64(p.TOS)
	case rulevm.IPID:
		return uint64(p.IPID)
	case rulevm.FragmentOffset:
		return uint64(p.FragmentOffset)
	case rulevm.FragmentBits:
		return bitIf(p.MoreFragments, rulevm.MoreFragments) | bitIf(p.DontFragment, rulevm.DontFragment) |
			bitIf(p.ReservedBit, rulevm.ReservedBit)
	case rulevm.Defragmented:
		return bitIf(p.Defragmented, 1)
	case rulevm.FlowAge:
		return uint64(p.FlowAgeSeconds)
	case rulevm.FrameLength:
		return uint64(p.FrameLength)
	case rulevm.TCPFlags:
		return uint64(p.TCPFlags)
	case rulevm.Sequence:
		return uint64(p.Seq)
	case rulevm.Acknowledgement:
		return uint64(p.Ack)
	case rulevm.Window:
		return uint64(p.Window)
	case rulevm.ICMPType:
		return uint64(p.ICMPType)
	case rulevm.ICMPCode:
		return uint64(p.ICMPCode)
	case rulevm.ICMPID:
		return uint64(p.ICMPID)
	default:
		return uint64(p.ICMPSeq)
	}
}

func bitIf(set bool, bit uint64) uint64 {
	if set {
		return bit
	}
	return 0
}
