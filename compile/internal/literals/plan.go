// Package literals chooses and builds the engine for a set of literal keys.
package literals

import (
	"fmt"
	"slices"

	"github.com/matchbound/matchbound/internal/engine/acbm"
	"github.com/matchbound/matchbound/internal/engine/block"
	"github.com/matchbound/matchbound/internal/engine/csiv"
	"github.com/matchbound/matchbound/internal/engine/filter"
	"github.com/matchbound/matchbound/internal/engine/literal"
	"github.com/matchbound/matchbound/internal/engine/vector"
)

// Engines names the literal engines.
var Engines = []string{"block", "acbm", "csiv", "filter"}

// Known reports whether Plan takes name: an engine, or "" or "auto" for its own choice.
func Known(name string) bool { return name == "" || name == "auto" || slices.Contains(Engines, name) }

// mostBlockKeys is where the hashed filter overtakes the shuffles.
const mostBlockKeys = 24

// Plan builds the set for keys, none of which is empty, with the engine that
// force names, or else the one expected to be fastest. Every engine takes any
// set, and finds the same hits.
func Plan(keys []literal.Key, force string) (set literal.Set, engine, reason string) {
	engine, reason = force, "forced by the literal engine option"
	if !slices.Contains(Engines, force) {
		engine, reason = choose(keys, vector.Available)
	}
	switch engine {
	case "block":
		set = block.NewSet(keys)
	case "acbm":
		set = acbm.New(keys)
	case "csiv":
		set = csiv.New(keys)
	default:
		set = filter.New(keys)
	}
	return set, engine, reason
}

func choose(keys []literal.Key, hasVectors bool) (engine, reason string) {
	if hasVectors && len(keys) <= mostBlockKeys {
		return "block", fmt.Sprintf("%d keys: few enough to compare with a block at once", len(keys))
	}
	return "filter", fmt.Sprintf("%d keys: a hashed filter, then confirmation", len(keys))
}

// Rarity estimates how seldom a key occurs in traffic in general, in quarters of
// a bit. Of a rule's literals, the one with the highest score is the best filter.
func Rarity(key literal.Key) int { return key.Rarity() }
