package matcher

import (
	"testing"

	"github.com/matchbound/matchbound/internal/program"
)

// AuditedScanner returns a Scanner that reports each evaluation of a rule whose
// steps exceed the rule's bound divided by understatement.
func AuditedScanner(tb testing.TB, understatement uint64) *Scanner {
	s := &Scanner{}
	s.rules.engine.Audit = func(rule *program.Rule, m int, steps uint64) {
		if bound := rule.Info.Steps.At(m) / understatement; steps > bound {
			tb.Errorf("rule %s took %d steps on %d bytes; its bound, %s, is %d", rule.Info.ID, steps, m, rule.Info.Steps, bound)
		}
	}
	return s
}
