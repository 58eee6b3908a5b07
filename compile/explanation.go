package compile

import "errors"

// ErrNoRule says that the source has no rule with the id asked for.
var ErrNoRule = errors.New("no such rule")

// Explanation says how one rule is matched, and what that can cost. A refused
// rule has only its report, dialect and text.
type Explanation struct {
	RuleReport
	Dialect Dialect
	// Text is the rule as it was written, and Header the traffic it applies to.
	Text, Header string
	// Tests are the options that must all hold, in order.
	Tests []Test
	// Literals are what the literal pass looks for. Unless it finds one of them,
	// the rule is not evaluated. With none, the rule is evaluated every time.
	Literals []Literal
	// Artifacts are those that the rule needs when it is compiled alone.
	Artifacts []Artifact
	Regexes   []RegexExplanation
	// Notes say what else decides whether the rule alerts, such as a threshold.
	Notes []string
}

// Test is one option of a rule.
type Test struct {
	Text string
	// Buffer is empty for a test of the packet or the flow.
	Buffer string
}

// Literal is a key of the literal pass.
type Literal struct {
	Bytes    []byte
	Buffer   string
	Caseless bool
}

// RegexExplanation says how one regex is matched.
type RegexExplanation struct {
	// Expression is written as /pattern/flags.
	Expression string
	// Engine runs it, for the Reason given.
	Engine Engine
	Reason string
	// Stages are the filters and automata that a search passes through, in order.
	Stages []string
	// Steps is the formula that bounds one search, and Degree its degree.
	Steps  string
	Degree int
	// Cause names the captures that raise the degree above 1, and Advice a
	// rewrite that would lower it.
	Cause, Advice string
	// DOT draws the automaton for Graphviz, with the captures live at each state.
	DOT string
}
