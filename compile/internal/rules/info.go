package rules

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/matchbound/matchbound/internal/usertext"
)

var (
	sidOption = regexp.MustCompile(`[(;\s]sid\s*:\s*"?(\d{1,10})\b`)
	gidOption = regexp.MustCompile(`[(;\s]gid\s*:\s*"?(\d{1,10})\b`)
)

// ID returns the id of a statement that need not compile, or "" if it shows none.
func ID(text string) string {
	number := func(option *regexp.Regexp, fallback uint32) uint32 {
		if found := option.FindStringSubmatch(text[:min(len(text), maxRuleBytes)]); found != nil {
			fallback, _ = unsigned32(found[1])
		}
		return fallback
	}
	if !strings.Contains(text, "sid") {
		return ""
	}
	if sid := number(sidOption, 0); sid != 0 {
		return ruleID(number(gidOption, 1), sid)
	}
	return ""
}

func ruleID(gid, sid uint32) string {
	id := strconv.FormatUint(uint64(sid), 10)
	if gid != 1 {
		return strconv.FormatUint(uint64(gid), 10) + ":" + id
	}
	return id
}

func (b *builder) message(value string) error {
	if strings.HasPrefix(value, `"`) {
		if err := swallowedOption(value); err != nil {
			return err
		}
	}
	text := unquoted(value)
	if strings.ContainsAny(text, "\\\n") {
		text = messageEscapes.Replace(text)
	}
	b.rule.Info.Message = displayText(text)
	return nil
}

func (b *builder) sid(value string) error {
	if b.rule.Info.SID != 0 {
		return errors.New("given twice")
	}
	sid, err := integer(value, 1, math.MaxUint32)
	b.rule.Info.SID = uint32(sid)
	return err
}

func (b *builder) gid(value string) (err error) {
	b.rule.Info.GID, err = unsigned32(value)
	return err
}

func (b *builder) revision(value string) (err error) {
	b.rule.Info.Revision, err = unsigned32(value)
	return err
}

func (b *builder) priority(value string) error {
	priority, err := integer(value, 1, math.MaxInt32)
	b.rule.Info.Priority = int(priority)
	return err
}

func (b *builder) class(value string) error {
	if class, extra := setting(value); extra != "" {
		return fmt.Errorf("missing semicolon after %s", usertext.Excerpt(class))
	}
	b.rule.Info.Class = b.shared.class(value)
	return nil
}

// classPriority returns the priority that the engines' stock configurations
// give a classtype. Any other class has 3.
func classPriority(class string) int {
	switch class {
	case "attempted-admin", "attempted-user", "command-and-control", "credential-theft", "domain-c2",
		"exploit-kit", "inappropriate-content", "kickass-porn", "policy-violation", "shellcode-detect",
		"successful-admin", "successful-user", "targeted-activity", "trojan-activity", "unsuccessful-user",
		"web-application-attack", "malware-cnc", "file-format", "client-side-exploit":
		return 1
	case "attempted-dos", "attempted-recon", "bad-unknown", "coin-mining", "default-login-attempt",
		"denial-of-service", "external-ip-check", "misc-attack", "non-standard-protocol", "pup-activity",
		"rpc-portmap-decode", "sdf", "social-engineering", "successful-dos", "successful-recon-largescale",
		"successful-recon-limited", "suspicious-filename-detect", "suspicious-login", "system-call-detect",
		"unusual-client-port-connection", "web-application-activity":
		return 2
	case "tcp-connection":
		return 4
	default:
		return 3
	}
}
