package core

import (
	"github.com/matchbound/matchbound/internal/cost"
	"github.com/matchbound/matchbound/internal/service/wire"
	"github.com/matchbound/matchbound/matcher"
)

// packetSize is the payload size at which the log quotes costs.
const packetSize = 1500

// Ceiling returns the server's own, or 0.
func (c *Core) Ceiling() uint64 { return c.limits.Ceiling }

// CeilingOf returns the ceiling that holds for a ruleset unless a request lowers it.
func (c *Core) CeilingOf(ruleset *matcher.Ruleset) uint64 {
	return wire.LowerCeiling(c.limits.Ceiling, ruleset.Ceiling())
}

// LogCeiling says what the server's ceiling guarantees, or that it has none.
func (c *Core) LogCeiling() {
	ceiling := c.limits.Ceiling
	if ceiling == 0 {
		c.logger.Warn("no ceiling is set, so a payload can cost all that its ruleset's bound allows; see --ceiling",
			"step_time", c.Step.Time(1), "budget_time", c.Step.Time(c.limits.Budget))
		return
	}
	c.logger.Info("ceiling", "steps_per_byte", ceiling, "step_time", c.Step.Time(1),
		"time_earned_by_1500_bytes", c.Step.Time(matcher.Credit(ceiling, packetSize)), "time_carried_by_a_flow", c.Step.Time(cost.CeilingCarry),
		"least_bytes_per_second_at_1500_bytes", int64(c.Step.Throughput(ceiling, packetSize)))
}

// LogWorstCase says how long one payload can take with a ruleset.
func (c *Core) LogWorstCase(name string, ruleset *matcher.Ruleset) {
	ceiling, largest := c.CeilingOf(ruleset), min(ruleset.MaxPayload(), c.limits.MaxPayload)
	worst := ruleset.Steps().At
	if ceiling > 0 {
		worst = func(size int) uint64 { return cost.Add(matcher.Credit(ceiling, size), cost.CeilingCarry) }
	}
	c.logger.Info("worst case of one payload", "name", name, "ceiling", ceiling, "time_at_1500_bytes", c.Step.Time(worst(packetSize)),
		"max_payload", largest, "time_at_max_payload", c.Step.Time(worst(largest)))
}
