// Package compile turns rule text into a [matcher.Ruleset], and reports what
// each rule can cost.
//
// It reads Snort 2, Snort 3 and Suricata rules, pattern lists and typed
// patterns. A rule that cannot be compiled is refused by name in the [Report],
// and the rest load. Compiling never reads a file that the text names.
package compile
