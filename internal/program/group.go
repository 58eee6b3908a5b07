package program

import (
	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/dialect"
	"github.com/matchbound/matchbound/internal/engine/literal"
	"github.com/matchbound/matchbound/internal/netset"
	"github.com/matchbound/matchbound/internal/rulevm"
)

// MaxTriggerLength is the longest literal in a pass. A stream is searched
// again for one byte less than this at each cut.
const MaxTriggerLength = 32

// MaxText is the longest text that is ever searched, so that offsets fit 32 bits.
const MaxText = 1 << 29

// Rules is the Snort or Suricata part of a ruleset, sorted into groups.
type Rules struct {
	// Dialect is the one in which flows are parsed. It is Snort 3 only if every rule is.
	Dialect dialect.ID
	// List is in the order of evaluation. Groups refer to rules by their index in it.
	List []*Rule
	// InfoIndex maps an index in List to one in Ruleset.Infos.
	InfoIndex []int32

	// Routes holds the rules on raw bytes, by transport and direction.
	Routes [TransportCount][2]PortRoutes
	// Unrouted holds them all, for a payload with no flow or no port.
	Unrouted Route
	// Transactions holds the rules on derived buffers, by service and direction.
	Transactions [buffer.MaxServices][2]*Group

	// Listed joins the lists of addresses of the rules that read no bytes, so
	// that one search rules them all out.
	Listed *netset.Addresses
	// ListedBlocks does the same for a few of those rules at a time. Rule i is in
	// block BlockOf[i]-1, or in none if that is 0.
	ListedBlocks []*netset.Addresses
	BlockOf      []int32

	// Needs is the buffers that some rule reads, and Selections the number of
	// distinct parts of buffers.
	Needs      buffer.Set
	Selections int
	// UsesServices: some rule needs to know a flow's application protocol.
	UsesServices bool
	// Unescapes: some rule reads a request's body with its escapes undone, as Snort 3 has it.
	Unescapes bool
	HasPass   bool
	// WatchesFlows: some rule has WatchesFlow or AwaitsService.
	WatchesFlows bool
	// Cost bounds one message in the costliest groups that a flow can select, and
	// UnroutedCost one with no flow. Deriving its buffers comes on top.
	Cost, UnroutedCost Cost
}

// Transport is a class of IP protocols with its own groups.
type Transport uint8

// The transports.
const (
	TransportTCP Transport = iota
	TransportUDP
	TransportOther
	TransportCount
)

// TransportOf classifies an IP protocol number.
func TransportOf(protocol uint8) Transport {
	switch protocol {
	case TCP:
		return TransportTCP
	case UDP:
		return TransportUDP
	default:
		return TransportOther
	}
}

// PortRoutes selects a route by the server's port.
type PortRoutes struct {
	ByPort  map[uint16]Route
	Default Route
}

// Route is the two groups that judge one direction's raw bytes.
type Route struct{ Packets, Messages *Group }

// OpeningSteps bounds the choice, once in a direction, of the rules with no trigger.
func (r Route) OpeningSteps() uint64 {
	return ChoiceSteps(r.Packets) + ChoiceSteps(r.Messages)
}

// ChoiceSteps bounds the choice of a group's rules with no trigger: each may be in a block of its own.
func ChoiceSteps(group *Group) uint64 {
	return HeaderSteps + (2*HeaderSteps+1)*uint64(len(group.Untriggered))
}

// Group is the rules that one kind of input can reach, and their literal passes.
type Group struct {
	Passes []Pass
	// Untriggered is the rules with no trigger. Only those in Unlisted can apply
	// if neither of a flow's ends is in Rules.Listed.
	Untriggered, Unlisted []int32
	// Bare is those of them that need neither addresses nor packet fields.
	Bare []int32
	// Count is the number of rules that the group can evaluate.
	Count int
	// Cost bounds every pass and one evaluation of every rule.
	Cost Cost
}

// Pass searches one view for the triggers of a group's rules.
type Pass struct {
	View *rulevm.View
	// Limit, if not 0, is the number of leading bytes that need searching.
	Limit int
	*Literals
	// Set is that of Literals, a cache miss nearer.
	Set literal.Set
	// Key k nominates Nominees[Starts[k]:Starts[k+1]].
	Starts   []int32
	Nominees []Nominee
}

// Nominee is a rule that a key nominates, if it starts by offset LastStart.
type Nominee struct{ Rule, LastStart int32 }

// Literals is a planned set of keys. Passes with equal keys share one.
type Literals struct {
	Set            literal.Set
	Engine, Reason string
	Fingerprint    Fingerprint
}

// The steps of the work around the engines. Analysis and evaluation both count
// with these.
const (
	// HeaderSteps tests a header: four searches of sorted ranges.
	HeaderSteps = 8
	// PassesPerStep is how many literal passes one step turns to, or passes over.
	PassesPerStep = 4
)
