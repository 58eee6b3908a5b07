package rules

import (
	"slices"
	"strings"

	"github.com/matchbound/matchbound/internal/dialect"
)

// Guess returns what in the statement another dialect of its Alternatives reads
// differently, and that dialect. It returns "" if the guess makes no difference.
//
// Snort 3 sees less of an HTTP flow's raw bytes than the others. That counts only if it was chosen.
// It parses into rule, which is memory to use again.
func (s *statement) Guess(rule *syntax) (construct string, other dialect.ID) {
	if s.Alternatives == 0 || rule.parse(s.Text) != nil {
		return "", 0
	}
	for other = range dialect.Snort3 + 1 {
		if !s.Alternatives.Has(other) {
			continue
		}
		construct = rule.difference(1<<s.Dialect | 1<<other)
		if construct != "" {
			return construct, other
		}
		if s.Dialect.Traits().Rules.BodyReplacesRaw && rule.header[1] == "tcp" && slices.ContainsFunc(rule.options, readsBuffer) {
			return "raw bytes in HTTP", other
		}
	}
	return "", 0
}

// difference names the first thing in the rule on which a pair of dialects differ.
func (rule *syntax) difference(pair dialectSet) string {
	withSuricata, withSnort2 := pair&suricata != 0, pair&snort2 != 0
	if withSuricata && rule.header[0] == "pass" {
		return "pass"
	}
	for _, o := range rule.options {
		_, movesContent := modifierBuffers[o.name]
		differs := false
		switch o.name {
		case "http_header", "http_uri", "uricontent":
			differs = true
		case "pcre":
			if strings.ContainsAny(pcreFlags(o.value), "UH") {
				return "pcre on the URI or the header"
			}
		case "isdataat":
			differs = withSuricata && strings.Contains(o.value, "relative")
		case "base64_decode":
			differs = withSuricata
		case "byte_jump":
			differs = withSuricata && strings.Contains(o.value, "post_offset -")
		case "urilen":
			differs = withSuricata && !strings.Contains(o.value, ",") || withSnort2 && strings.Contains(o.value, "<>")
		case "fast_pattern":
			differs = withSnort2 && o.value == "only" && !slices.Contains(rule.options, option{name: "nocase"})
		default:
			differs = movesContent && pair&snort3 != 0 ||
				withSnort2 && slices.Contains([]string{"dsize", "itype", "icode"}, o.name) && strings.Contains(o.value, "<>")
		}
		if differs {
			return o.name
		}
	}
	return ""
}
