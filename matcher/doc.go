// Package matcher runs compiled rulesets over payloads.
//
// A [Ruleset] comes from package compile. It is immutable, and any number of
// goroutines may share it. All that a search changes lives in a [Scanner],
// which one goroutine owns, and in the [FlowTable] that joins the payloads of
// a connection into streams.
//
// Every rule gets one of three answers: it matched, it did not, or it is listed
// in [Result.Undecided] with the cause. Every result carries the steps spent
// and a bound that they never exceed.
package matcher
