package program

import (
	"time"
	"unique"
)

// Range is Low to High inclusive, or with Outside all other numbers.
type Range struct {
	Low, High uint64
	Outside   bool
}

// Contains reports whether n is in the range.
func (r Range) Contains(n uint64) bool { return (r.Low <= n && n <= r.High) != r.Outside }

// Name is a flowbit's, flowint's or xbit's. It compares in constant time.
type Name = unique.Handle[string]

// Test is one of the types below.
type Test interface{ isTest() }

// Field is a number that describes a packet or its flow.
type Field uint8

// The fields. Those from TTL on come from the packet's headers.
const (
	PayloadSize Field = iota
	IPProtocol
	ClientBytes
	ServerBytes
	// LesserBytes and GreaterBytes are the smaller and larger of the two above.
	LesserBytes
	GreaterBytes
	TTL
	TOS
	IPID
	FragmentOffset
	// FragmentBits holds MoreFragments, DontFragment and ReservedBit.
	FragmentBits
	TCPFlags
	Sequence
	Acknowledgement
	Window
	ICMPType
	ICMPCode
	ICMPID
	ICMPSequence
)

// The bits of FragmentBits.
const (
	MoreFragments = 1 << iota
	DontFragment
	ReservedBit
)

// FieldTest holds when the field is in the range.
type FieldTest struct {
	Field Field
	Range Range
}

// FlagsTest compares a field's bits, less those in Ignore, with Bits.
type FlagsTest struct {
	Field        Field
	Mode         FlagsMode
	Bits, Ignore uint8
}

// FlagsMode is how a FlagsTest compares.
type FlagsMode uint8

// The modes.
const (
	ExactFlags FlagsMode = iota
	AllFlags
	AnyFlag
	NoFlag
	NotAllFlags
)

// IPOptionTest holds when the packet has an option of this type, or with Any of any type.
type IPOptionTest struct {
	Type uint8
	Any  bool
}

// SameAddressTest holds when both ends have one address.
type SameAddressTest struct{}

// FlowbitTest holds when all the names are set, or with Any one of them.
// With Unset it asks the same about names that are not set.
type FlowbitTest struct {
	Names      []Name
	Any, Unset bool
}

// FlowintTest compares a counter with a value, or with Exists asks whether it
// was ever assigned. A counter that was not fails every comparison.
type FlowintTest struct {
	Name    Name
	Exists  bool
	Compare Comparison
	Negate  bool
	Value   CounterValue
}

// CounterValue is a constant, or the value of the counter From if that is named.
type CounterValue struct {
	Constant uint32
	From     Name
}

// XbitTest holds when the tracked host or pair has the bit, or with Unset lacks it.
type XbitTest struct {
	Name  Name
	Track Track
	Unset bool
}

func (FieldTest) isTest()       {}
func (FlagsTest) isTest()       {}
func (IPOptionTest) isTest()    {}
func (SameAddressTest) isTest() {}
func (FlowbitTest) isTest()     {}
func (FlowintTest) isTest()     {}
func (XbitTest) isTest()        {}

// Track says whose state a rate or an xbit is.
type Track uint8

// What can be tracked.
const (
	TrackSource Track = iota
	TrackDestination
	TrackPair
	TrackRule
	TrackFlow
)

// Effect changes remembered state when its rule matches.
type Effect struct {
	Kind   EffectKind
	Change Change
	Name   Name
	// Value is a counter's operand.
	Value CounterValue
	// Track and Expire belong to an xbit.
	Track  Track
	Expire time.Duration
}

// EffectKind is the state that an Effect changes.
type EffectKind uint8

// The kinds of state.
const (
	Flowbit EffectKind = iota
	Flowint
	Xbit
)

// Change is what an Effect does. Set assigns a counter.
type Change uint8

// The changes.
const (
	Set Change = iota
	Unset
	Toggle
	Increase
	Decrease
)

// Rate is a threshold or a detection_filter.
type Rate struct {
	Kind   RateKind
	Track  Track
	Count  uint32
	Period time.Duration
}

// RateKind says which matches of a period are reported.
type RateKind uint8

// The kinds of rate, for a count of n.
const (
	// FirstFew reports the first n.
	FirstFew RateKind = iota
	// EveryNth reports each nth.
	EveryNth
	// OnlyNth reports the nth.
	OnlyNth
	// AfterFew reports all after the nth.
	AfterFew
)
