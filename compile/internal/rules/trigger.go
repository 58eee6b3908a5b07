package rules

import (
	"math"
	"slices"

	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/engine/literal"
	"github.com/matchbound/matchbound/internal/keyword"
	"github.com/matchbound/matchbound/internal/program"
	"github.com/matchbound/matchbound/internal/protocol/http"
	"github.com/matchbound/matchbound/internal/protocol/sip"
	"github.com/matchbound/matchbound/internal/protocol/tls"
	"github.com/matchbound/matchbound/internal/rulevm"
)

// A trigger's score is its rarity, adjusted by these, in the same unit.
const (
	// authorBonus: the author has seen real traffic, and knows what is common in it.
	authorBonus = 64 * literal.Bit
	// anchorBonus: a literal held to the first bytes has few places to occur.
	anchorBonus = 8 * literal.Bit
	// stockPenalty: nearly every message has one of a few methods and codes.
	stockPenalty = 48 * literal.Bit
	// regexPenalty: a content is checked sooner than a regex, so it wins a tie.
	regexPenalty = 4 * literal.Bit
	// trusted is the rarity below which even the author's choice must compete.
	trusted = 24 * literal.Bit
)

const (
	// headLimit is the largest Limit that keeps a trigger out of the full pass.
	headLimit = 256
	// maxAlternatives is the most literals that one regex puts in a pass.
	maxAlternatives = 64
)

var stockBuffers = buffer.SetOf(http.Method, http.StatCode, http.StatMsg, http.Version,
	http.HeaderNames, http.ContentType, tls.Version, sip.Method)

// chooseTrigger picks the literal least likely to occur where the rule does not match.
func (b *builder) chooseTrigger() {
	bestScore := math.MinInt
	var best program.Trigger
	var bestKey literal.Key // The key of a content, which is on the heap only once it has won.
	ends := map[int]int64{} // by the index of a chain's first step: the most that its cursor can be
	for s := range b.undecodedSteps {
		id := b.chainIndex(s.Chain)
		trigger := program.Trigger{View: b.shared.view(s.Chain.View)}
		var key literal.Key
		var score int
		switch op := s.Op.(type) {
		case *keyword.Content:
			if op.Negate {
				continue
			}
			ends[id] = contentEnd(op, ends[id])
			key, score = contentTrigger(op, s.Fast)
			if ends[id] <= headLimit {
				trigger.Limit = int(ends[id])
			}
		case *keyword.Regex:
			if op.Negate {
				continue
			}
			ends[id] = keyword.MaxOffset
			trigger.Keys, score = regexTrigger(op)
		default:
			if shape := op.Shape(); shape.Moves || shape.Defines != 0 {
				ends[id] = keyword.MaxOffset
			}
		}
		if trigger.Keys == nil && key.Text == "" || !canTrigger(trigger.View) || len(b.Rule.Parts) > 0 && trigger.View.ID == buffer.Raw {
			continue
		}
		if size := b.largestPayload(); trigger.Limit == 0 && trigger.View.ID == buffer.Raw && size <= headLimit {
			trigger.Limit = int(size)
		}
		if trigger.Limit != 0 {
			score += anchorBonus
		}
		if stockBuffers.Has(trigger.View.ID) {
			score -= stockPenalty
		}
		if score > bestScore {
			bestScore, best, bestKey = score, trigger, key
		}
	}
	if bestKey.Text != "" {
		best.Keys = []literal.Key{bestKey}
	}
	b.Rule.Trigger = best
}

// canTrigger reports whether every match needs the view's bytes, and a pass can afford to make them.
func canTrigger(view *rulevm.View) bool {
	return view.ID != buffer.Packet && view.Instances == rulevm.EachInstance && (len(view.Transforms) == 0 || view.Cost().Degree() <= 1)
}

func (b *builder) chainIndex(c keyword.Chain) int {
	i := 0
	for !b.Steps[i].Chain.Equal(c) {
		i++
	}
	return i
}

// contentEnd returns the offset by which a content ends, given the most that the cursor can be.
func contentEnd(op *keyword.Content, cursor int64) int64 {
	if !op.Bounded || op.Offset.Variable != 0 || op.Length.Variable != 0 || op.Relative && cursor == keyword.MaxOffset {
		return keyword.MaxOffset
	}
	if !op.Relative {
		cursor = 0
	}
	return min(max(cursor+op.Offset.Constant+op.Length.Constant, 1), keyword.MaxOffset)
}

// largestPayload returns what dsize allows.
func (b *builder) largestPayload() uint64 {
	for _, test := range b.Rule.Tests {
		if size, isField := test.(keyword.FieldTest); isField && size.Field == rulevm.PayloadSize && b.Rule.Scope == program.PerPacket {
			return size.Range.Most()
		}
	}
	return math.MaxUint64
}

func contentTrigger(op *keyword.Content, fast keyword.FastPattern) (key literal.Key, score int) {
	key = op.Key
	if fast.Length > 0 {
		key.Text = key.Text[fast.Offset:min(fast.Offset+fast.Length, len(key.Text))]
	}
	key, score = rarestWindow(key)
	if fast.Chosen && score >= trusted {
		score += authorBonus
	}
	return key, score
}

func regexTrigger(op *keyword.Regex) (keys []literal.Key, score int) {
	required := op.Regex.Required()
	if len(required) > maxAlternatives {
		return nil, 0
	}
	score, keys = math.MaxInt, slices.Grow(keys, len(required))
	for _, whole := range required {
		key, rarity := rarestWindow(whole)
		keys, score = append(keys, key), min(score, rarity-regexPenalty-len(required))
	}
	return keys, score
}

// rarestWindow cuts a key to the length that a pass takes.
func rarestWindow(key literal.Key) (literal.Key, int) {
	const size, stride, mostWindows = program.MaxTriggerLength, 16, 16
	best, bestRarity := key, -1
	for start := 0; start < stride*mostWindows; start += stride {
		end := min(start+size, len(key.Text))
		window := literal.Key{Text: key.Text[max(end-size, 0):end], Caseless: key.Caseless}
		if rarity := window.Rarity(); rarity > bestRarity {
			best, bestRarity = window, rarity
		}
		if end == len(key.Text) {
			break
		}
	}
	return best, bestRarity
}
