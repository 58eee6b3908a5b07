package rules

import (
	"strings"

	"github.com/matchbound/matchbound/internal/buffer"
)

// sampledRules is about how many rules Detect reads, spread over the ruleset.
const sampledRules = 1000

// Detect returns the dialect that most of the rules show signs of. Text that
// is valid in all three is read as Suricata's.
func Detect(statements []Statement) buffer.Dialect {
	var votes [buffer.Snort3 + 1]int
	var rule syntax
	for i := 0; i < len(statements); i += 1 + len(statements)/sampledRules {
		_ = rule.parse(statements[i].Text) // a broken rule votes with what could be read
		if dialect, sure := rule.dialect(); sure {
			votes[dialect]++
		}
	}
	best := buffer.Suricata
	for dialect, count := range votes {
		if count > votes[best] {
			best = buffer.Dialect(dialect)
		}
	}
	return best
}

var dialectSigns = map[string]buffer.Dialect{
	"service": buffer.Snort3, "bufferlen": buffer.Snort3, "raw_data": buffer.Snort3, "rem": buffer.Snort3,
	"http_param": buffer.Snort3, "ber_data": buffer.Snort3, "ber_skip": buffer.Snort3,

	"startswith": buffer.Suricata, "endswith": buffer.Suricata, "bsize": buffer.Suricata,
	"xbits": buffer.Suricata, "flowint": buffer.Suricata, "dotprefix": buffer.Suricata,
	"dns_query": buffer.Suricata, "tls_sni": buffer.Suricata, "ja3_hash": buffer.Suricata,
	"http_user_agent": buffer.Suricata, "http_host": buffer.Suricata, "http_server_body": buffer.Suricata,
}

func (rule *syntax) dialect() (dialect buffer.Dialect, sure bool) {
	if len(rule.header) == 2 {
		return buffer.Snort3, true
	}
	seenContent, snort2 := false, false
	for _, o := range rule.options {
		if dialect, sure := dialectSigns[o.name]; sure {
			return dialect, true
		}
		_, modifier := modifierBuffers[o.name]
		switch {
		case strings.Contains(o.name, "."):
			return buffer.Suricata, true
		case o.name == "content" && !strings.HasSuffix(o.value, `"`), modifier && (!seenContent || o.value != ""):
			return buffer.Snort3, true
		case o.name == "content", o.name == "uricontent":
			seenContent = true
		case o.name == "metadata":
			snort2 = snort2 || strings.Contains(o.value, "service ") || strings.Contains(o.value, "ruleset community")
		case o.name == "fast_pattern":
			snort2 = snort2 || o.value == "only"
		}
	}
	if len(rule.header) > 1 {
		if _, plain := transports[rule.header[1]]; !plain {
			return buffer.Suricata, true
		}
	}
	// Snort 3's rules carry the same metadata, but never a separate modifier.
	return buffer.Snort2, snort2 && rule.hasSeparateModifier()
}

func (rule *syntax) hasSeparateModifier() bool {
	for _, o := range rule.options {
		if _, found := contentModifiers[o.name]; found {
			return true
		}
	}
	return false
}
