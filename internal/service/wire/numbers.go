package wire

// The field numbers of matcher.proto, for the messages that are coded by hand.

// Of Payload.
const (
	payloadID = 1 + iota
	payloadData
	payloadFlow
	payloadPacket
	payloadBuffers
	payloadTime
	payloadGap
	payloadFlush
	payloadEnd
	payloadTruncated
	payloadFrameNumber
)

// Of Buffer.
const (
	bufferName = 1 + iota
	bufferData
)

// Of Flow.
const (
	flowID = 1 + iota
	flowProtocol
	flowClientAddress
	flowClientPort
	flowServerAddress
	flowServerPort
	flowDirection
	flowHandshake
	flowService
)

// Of Packet.
const (
	packetTTL = 1 + iota
	packetTOS
	packetIPID
	packetDontFragment
	packetMoreFragments
	packetReservedBit
	packetFragmentOffset
	packetIPOptions
	packetTCPFlags
	packetSeq
	packetAck
	packetWindow
	packetICMPType
	packetICMPCode
	packetICMPID
	packetICMPSeq
	packetIPHeader
	packetTransportHeader
	packetVLANs
	packetDefragmented
	packetFrameLength
	packetFlowAge
)

// Of MatchResponse and Result.
const (
	responseResults = 1

	resultID        = 1
	resultDigest    = 3
	resultSteps     = 6
	resultBound     = 7
	resultCeiling   = 8
	resultStepNanos = 9
)
