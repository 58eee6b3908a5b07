package rules

import (
	"math/bits"
	"slices"
	"strings"

	"github.com/matchbound/matchbound/internal/dialect"
	"github.com/matchbound/matchbound/internal/keyword"
)

// dialectSet is a set of dialects.
type dialectSet uint8

const (
	suricata dialectSet = 1 << dialect.Suricata
	snort2   dialectSet = 1 << dialect.Snort2
	snort3   dialectSet = 1 << dialect.Snort3

	anySnort   = snort2 | snort3
	oldSyntax  = suricata | snort2
	anyDialect = suricata | anySnort
)

// Has reports whether the dialect is in the set.
func (s dialectSet) Has(d dialect.ID) bool { return s&(1<<d) != 0 }

// narrow leaves the dialects that are in both sets, unless there are none.
func (s *dialectSet) narrow(to dialectSet) {
	if *s&to != 0 {
		*s &= to
	}
}

// votes counts rules for each dialect that they fit.
type votes [dialect.Snort3 + 1]int

func (v *votes) add(set dialectSet, count int) {
	for d := range v {
		if set != anyDialect && set.Has(dialect.ID(d)) {
			v[d] += count
		}
	}
}

// leaders returns those of the set that have the most votes.
func (v *votes) leaders(among dialectSet) (best dialectSet) {
	most := -1
	for d, count := range v {
		switch {
		case !among.Has(dialect.ID(d)):
		case count > most:
			best, most = 1<<d, count
		case count == most:
			best |= 1 << d
		}
	}
	return best
}

// margin returns the votes by which the first leads the second.
func (v *votes) margin() int {
	sorted := *v
	slices.Sort(sorted[:])
	return sorted[len(sorted)-1] - sorted[len(sorted)-2]
}

// ruleFile is the statements of one file.
type ruleFile struct {
	Statements []statement
	// DefinesVariables: it has var, ipvar or portvar lines, which Suricata does not read.
	DefinesVariables bool
}

// detectDialects sets the Dialect and the Alternatives of each statement. A file has the
// dialect that most of its rules fit. A tie goes by hints, unless another file is
// plainly Suricata's; then by the other files; then to Suricata, and to Snort 2.
func detectDialects(files []ruleFile) {
	proven, hinted := make([]dialectSet, len(files)), make([]dialectSet, len(files))
	for i, file := range files {
		proven[i], hinted[i] = file.evidence()
	}
	if slices.ContainsFunc(proven, func(s dialectSet) bool { return s.Has(dialect.Suricata) && !s.Has(dialect.Snort2) }) {
		hinted = proven
	}
	var whole votes
	for i, file := range files {
		whole.add(hinted[i], len(file.Statements))
	}
	for i, file := range files {
		chosen := dialect.ID(bits.TrailingZeros8(uint8(whole.leaders(hinted[i]))))
		for j := range file.Statements {
			s := &file.Statements[j]
			s.Dialect, s.Alternatives = chosen, proven[i]&^(1<<chosen)
		}
	}
}

// sampledRules is about how many rules, spread over a file, may settle its dialect.
const sampledRules = 200

// evidence returns the dialects that the file's signs leave, and those of them that its hints favour.
func (f *ruleFile) evidence() (proven, hinted dialectSet) {
	var rule syntax
	for stride := 1 + len(f.Statements)/sampledRules; ; stride = 1 {
		var signs, hints votes
		if f.DefinesVariables {
			hints.add(anySnort, 1)
		}
		for i := 0; i < len(f.Statements); i += stride {
			_ = rule.parse(f.Statements[i].Text) // A broken rule votes with what could be read.
			sign, hint := rule.evidence()
			signs.add(sign, 1)
			hints.add(hint, 1)
			if signs.margin() > (len(f.Statements)-1-i)/stride {
				break // The rest cannot catch up.
			}
		}
		proven = signs.leaders(anyDialect)
		if stride == 1 || bits.OnesCount8(uint8(proven)) == 1 {
			return proven, hints.leaders(proven)
		}
	}
}

// optionSigns holds the options that not every dialect has, beside Suricata's dotted ones.
var optionSigns = map[string]dialectSet{
	"service": snort3, "bufferlen": snort3, "raw_data": snort3, "rem": snort3, "http_param": snort3,
	"ber_data": snort3, "ber_skip": snort3, "http_raw_body": snort3, "http_raw_request": snort3,
	"http_raw_status": snort3, "http_version": snort3, "http_true_ip": snort3, "http_trailer": snort3,
	"regex": snort3, "enable": snort3, "md5": snort3, "sha256": snort3, "sha512": snort3, "http_version_match": snort3,
	"http_header_test": snort3, "http_trailer_test": snort3, "http_num_headers": snort3, "http_num_trailers": snort3,
	"http_num_cookies": snort3, "http_max_header_line": snort3, "http_max_trailer_line": snort3,

	"startswith": suricata, "endswith": suricata, "bsize": suricata, "xbits": suricata, "flowint": suricata,
	"dotprefix": suricata, "dns_query": suricata, "tls_sni": suricata, "ja3_hash": suricata,
	"http_user_agent": suricata, "http_host": suricata, "http_raw_host": suricata, "http_server_body": suricata,
	"http_header_names": suricata, "http_referer": suricata, "http_content_type": suricata,
	"tls_cert_subject": suricata, "tls_cert_issuer": suricata, "noalert": suricata,
	"absent": suricata, "requires": suricata, "entropy": suricata, "pcrexform": suricata, "from_base64": suricata,
	"dataset": suricata, "datarep": suricata, "iprep": suricata, "filemd5": suricata, "filesha1": suricata, "filesha256": suricata,
	"hostbits": suricata, "alert": suricata, "domain": suricata, "tld": suricata, "bypass": suricata,
	"app-layer-protocol": suricata, "app-layer-event": suricata, "decode-event": suricata, "stream-event": suricata,

	"http_encode": snort2, "protected_content": snort2, "logto": snort2, "resp": snort2,

	"sip_method": anySnort, "sip_stat_code": anySnort, "sip_header": anySnort, "sip_body": anySnort,
	"http_raw_cookie": anySnort, "file_type": anySnort, "sd_pattern": anySnort, "stream_reassemble": anySnort,
	"gtp_type": anySnort, "gtp_info": anySnort, "gtp_version": anySnort, "cvs": anySnort, "soid": anySnort,

	"uricontent": oldSyntax, "urilen": oldSyntax, "threshold": oldSyntax,
}

// snortVariables are in Snort's stock configuration, and rare in Suricata's rules.
var snortVariables = []string{
	"$SSH_SERVERS", "$FTP_SERVERS", "$SIP_SERVERS", "$SNMP_SERVERS", "$FILE_DATA_PORTS", "$MAIL_PORTS", "$SIP_PORTS", "$GTP_PORTS",
}

// evidence returns the dialects that the rule's signs leave, and those that it hints at.
// A hint is something that Suricata reads too, but that is mostly written for Snort.
func (rule *syntax) evidence() (signs, hints dialectSet) {
	signs, hints = rule.headerEvidence()
	seenContent, habits := false, anyDialect
	for i, o := range rule.options {
		_, movesContent := modifierBuffers[o.name]
		modifiesContent := o.is(keyword.Modifier)
		switch sign, known := optionSigns[o.name]; {
		case movesContent && (!seenContent || o.value != ""):
			signs.narrow(snort3)
		case known:
			signs.narrow(sign)
		case strings.Contains(o.name, "."):
			signs.narrow(suricata)
		case modifiesContent, movesContent && !slices.ContainsFunc(rule.options[i+1:min(i+9, len(rule.options))], readsBuffer):
			signs.narrow(oldSyntax)
		case o.name == "content" && hasInlineModifiers(o.value):
			signs.narrow(snort3)
		case o.name == "pcre" && strings.ContainsAny(pcreFlags(o.value), "UIPQHDMCKSYVWZ"):
			signs.narrow(oldSyntax)
		case o.name == "metadata":
			habits.narrow(metadataSign(o.value))
		}
		seenContent = seenContent || o.name == "content" || o.name == "uricontent"
		if o.name == "fast_pattern" && o.value == "only" || o.name == "asn1" || o.name == "ftpbounce" {
			hints.narrow(snort2)
		}
	}
	signs.narrow(habits) // Metadata outlives a conversion, so the syntax comes first.
	return signs, hints
}

func (rule *syntax) headerEvidence() (signs, hints dialectSet) {
	signs, hints = anyDialect, anyDialect
	switch len(rule.header) {
	case 0:
		return signs, hints
	case 2:
		return snort3, hints
	}
	if _, plain := transports[strings.ToLower(rule.header[1])]; !plain {
		signs = suricata | snort3
	}
	if action := rule.header[0]; action == "sdrop" || action == "block" || action == "log" {
		hints = anySnort
	}
	for _, field := range rule.header[2:] {
		if slices.ContainsFunc(snortVariables, func(name string) bool { return strings.Contains(field, name) }) {
			hints = anySnort
		}
	}
	return signs, hints
}

// readsBuffer reports whether an option would read a sticky buffer named before it.
func readsBuffer(o option) bool {
	return o.name == "content" || o.name == "pcre" || o.name == "regex" || o.name == "bufferlen" || o.name == "isdataat" ||
		strings.HasPrefix(o.name, "byte_") || o.name == "base64_decode"
}

func hasInlineModifiers(value string) bool {
	value, _ = keyword.Negation(value)
	_, rest, err := keyword.QuotedString(value)
	return err == nil && strings.HasPrefix(rest, ",")
}

func pcreFlags(value string) string {
	flags := strings.TrimSuffix(value, `"`)
	return flags[strings.LastIndexFunc(flags, func(r rune) bool { return r|0x20 < 'a' || r|0x20 > 'z' })+1:]
}

// metadataSign knows the keys that Snort acts on, and those of its vendor's rules.
func metadataSign(value string) dialectSet {
	sign := anyDialect
	for entry := range strings.SplitSeq(value, ",") {
		switch key, _, _ := strings.Cut(strings.TrimSpace(entry), " "); key {
		case "service":
			return snort2
		case "policy", "ruleset", "impact_flag", "engine", "soid":
			sign = anySnort
		}
	}
	return sign
}
