package regex

import (
	"math"
	"slices"

	"github.com/matchbound/matchbound/internal/engine/prefilter"
)

// The planner's model of time for a typical payload, in the proportions that
// BenchmarkStages measures.
const (
	payloadBits = 9.5 // a payload has about 2^9.5 bytes
	dfaTime     = 900
	// Real traffic repeats itself, so a window is commoner than its bytes suggest.
	rarityDiscount = 0.7
	maxFilters     = 2
	// A text is likely to match once it passes filters that so few pass by chance.
	hopefulRate = 0.1
)

var filterTime = [...]float64{prefilter.Pair: 15, prefilter.Sequence: 40, prefilter.Nibbles: 60}

// passRate estimates the share of payloads that hold one of a factor's windows.
func passRate(f *factor) float64 { return 1 / (1 + math.Exp2(rarityDiscount*f.rarity-payloadBits)) }

// saving estimates the time that a filter saves in front of a stage that takes rest.
func saving(f *factor, rest float64) float64 {
	return rest*(1-passRate(f)) - filterTime[prefilter.KindOf(f.windows)] - float64(len(f.windows)) + f.rarity/16
}

// maxSkipLead is the farthest into a match that a window can lie and still be
// worth skipping to.
const maxSkipLead = 128

func chooseSkip(factors []factor) *prefilter.Filter {
	winner := best(factors, func(f *factor) float64 {
		if f.far() > maxSkipLead {
			return 0
		}
		// Unlike a filter, a skip pays even if most payloads have a window somewhere.
		gap := math.Exp2(rarityDiscount*f.rarity) / float64(32+f.far())
		return dfaTime*(1-1/max(gap, 1)) - filterTime[prefilter.KindOf(f.windows)] + min(f.rarity, rareEnough)/16 - 16
	})
	if winner == nil || winner.far() > maxSkipLead || math.Exp2(rarityDiscount*winner.rarity) < float64(32+winner.far())/2 {
		return nil
	}
	return winner.build()
}

// chooseFilters takes the factor that saves most, and then the best of those
// that do not overlap it. It also estimates the share of payloads that pass.
func chooseFilters(factors []factor, skip *prefilter.Filter) (filters []*prefilter.Filter, passing float64) {
	passing = 1
	for range maxFilters {
		winner := best(factors, func(f *factor) float64 { return saving(f, dfaTime) })
		if winner == nil || saving(winner, dfaTime) <= 0 || len(filters) > 0 && winner.filter == skip && skip != nil {
			break
		}
		filters, passing = append(filters, winner.build()), passing*passRate(winner)
		from, to := winner.from, winner.to
		factors = slices.DeleteFunc(slices.Clone(factors), func(f factor) bool { return f.from < to && from < f.to })
	}
	return filters, passing
}

func (f *factor) build() *prefilter.Filter {
	if f.filter == nil {
		f.filter = prefilter.New(f.windows, f.before)
	}
	return f.filter
}
