// Package rules compiles Snort 2, Snort 3 and Suricata rules.
//
// Text is lowered in one direction: [splitStatements] cuts a file into statements,
// parse reads one into a header and options, a builder turns the options into
// a [program.Rule], analysis derives its bound and its trigger, and [buildRules]
// sorts the rules into the groups that a payload selects.
package rules

import (
	"strings"

	"github.com/matchbound/matchbound/internal/dialect"
)

// maxRuleBytes is the longest rule accepted. Real ones stay under 20 KB.
const maxRuleBytes = 1 << 20

// statement is the text of one rule, or of something in a rule's place.
type statement struct {
	File string
	Line int
	Text string
	// InBlock: it stands between #begin and #end, which only Snort 3 reads as a comment.
	InBlock bool
	// Dialect is the one that it is read in. Alternatives holds the others that its file fits as well.
	Dialect      dialect.ID
	Alternatives dialectSet
	// IsProbe: it was made to explain a rule, so tuning leaves it alone. Notes say how tuning has edited it.
	IsProbe bool
	Notes   []string
	// Problem, if set, says why it is refused unread.
	Problem error
}

// splitStatements cuts a file into statements, and stops once it has most of them. It also
// returns the file's variable definitions, each on its own line number.
func splitStatements(file, text string, most int) (statements []statement, variables string) {
	var (
		open        []string // the lines of an unfinished rule
		openLine    int
		definitions strings.Builder
		definedTo   = 1
		blockStart  = -1 // the first statement after an open #begin
	)
	// Most rules are alerts, and start a line.
	statements = make([]statement, 0, min(countAlerts(text), most))
	finish := func() {
		if len(open) > 0 {
			statements = append(statements, statement{File: file, Line: openLine, Text: strings.Join(open, "\n")})
			open = open[:0]
		}
	}
	for next := 1; text != "" && len(statements) < most; {
		number := next
		line, rest, count := logicalLine(text)
		text, next = rest, next+count
		line = plainSpaces(line)
		word := firstWord(line)
		switch {
		case line == "#begin" && blockStart < 0:
			finish()
			blockStart = len(statements)
		case line == "#end" && blockStart >= 0:
			for finish(); blockStart < len(statements); blockStart++ {
				statements[blockStart].InBlock = true
			}
			blockStart = -1
		case line == "" || line[0] == '#':
		case word == "var" || word == "ipvar" || word == "portvar":
			finish()
			definitions.WriteString(strings.Repeat("\n", number-definedTo) + line)
			definedTo = number
		default:
			_, startsRule := actions[word]
			if startsRule || word == "include" {
				finish()
			}
			if len(open) == 0 {
				openLine = number
			}
			open = append(open, line)
			if closesRule(line) || len(open) == 1 && !startsRule && !strings.Contains(line, "(") {
				finish()
			}
		}
	}
	finish()
	return statements, definitions.String()
}

func countAlerts(text string) (count int) {
	for line := range strings.Lines(text) {
		if strings.HasPrefix(line, "alert") {
			count++
		}
	}
	return count
}

// logicalLine returns the first line, trimmed and joined with those that
// backslashes continue it into, and the number of lines that it took.
func logicalLine(text string) (line, rest string, count int) {
	var joined strings.Builder
	for {
		line, text, _ = strings.Cut(text, "\n")
		count++
		line = strings.TrimRight(line, " \t\r")
		start, continued := strings.CutSuffix(line, `\`)
		if count == 1 && (!continued || strings.HasPrefix(strings.TrimSpace(line), "#")) {
			return strings.TrimSpace(line), text, count
		}
		joined.WriteString(start)
		if !continued || text == "" {
			return strings.TrimSpace(joined.String()), text, count
		}
	}
}

// plainSpaces replaces the no-break spaces that copying from a web page leaves
// outside quotes. Inside them they are what the rule looks for.
func plainSpaces(line string) string {
	const noBreakSpace = "\u00a0"
	if !strings.Contains(line, noBreakSpace) {
		return line
	}
	plain, quoted := make([]byte, 0, len(line)), false
	for i := 0; i < len(line); i++ {
		switch c := line[i]; {
		case c == '\\' && i+1 < len(line):
			plain, i = append(plain, c, line[i+1]), i+1
		case !quoted && strings.HasPrefix(line[i:], noBreakSpace):
			plain, i = append(plain, ' '), i+len(noBreakSpace)-1
		default:
			plain, quoted = append(plain, c), quoted != (c == '"')
		}
	}
	return string(plain)
}

func firstWord(line string) string {
	if end := strings.IndexAny(line, " \t("); end >= 0 {
		return line[:end]
	}
	return line
}

// closesRule reports whether the line ends with a rule's last parenthesis.
func closesRule(line string) bool {
	before, found := strings.CutSuffix(line, ")")
	before = strings.TrimRight(before, " \t")
	return found && (before == "" || strings.HasSuffix(before, ";"))
}
