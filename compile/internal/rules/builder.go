package rules

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/matchbound/matchbound/compile/internal/vars"
	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/program"
)

// MaxOptions is the most options in one rule. Real ones stay under 150.
const MaxOptions = 2000

var errUnknownOption = errors.New("unknown or unsupported option")

// Compiler compiles the rules of one ruleset. It is safe for concurrent use.
type Compiler struct {
	dialect   buffer.Dialect
	variables *vars.Table
	regexes   regexCache
}

// NewCompiler returns a compiler for rules in one dialect.
func NewCompiler(dialect buffer.Dialect, variables *vars.Table) *Compiler {
	return &Compiler{dialect: dialect, variables: variables}
}

// Compile turns one statement into a rule. The error says why it is refused.
func (c *Compiler) Compile(text string) (*program.Rule, error) {
	return c.compile(new(workspace), text)
}

func (c *Compiler) compile(w *workspace, text string) (*program.Rule, error) {
	written := &w.written
	if err := written.parse(text); err != nil {
		return nil, err
	}
	if len(written.options) > MaxOptions {
		return nil, fmt.Errorf("the rule has %d options; the limit is %d", len(written.options), MaxOptions)
	}
	rule, err := c.build(w, false)
	if err != nil || c.dialect != buffer.Snort3 || len(rule.RawParts) == 0 || !canBeHTTP(rule) {
		return rule, err
	}
	// Once a flow is HTTP, Snort 3 shows a rule the body where it would show raw bytes.
	overHTTP, err := c.build(w, true)
	if err != nil || len(rule.Parts) > 0 {
		return overHTTP, err
	}
	rule.OverHTTP, overHTTP.IsOverHTTP = overHTTP, true
	rule.Info.Steps = rule.Info.Steps.Max(overHTTP.Info.Steps)
	return rule, nil
}

func canBeHTTP(rule *program.Rule) bool {
	h := rule.Header
	if len(rule.Parts) > 0 {
		return h.Services == program.Services(0).With(buffer.HTTP)
	}
	return (h.Protocol == program.TCP || h.Protocol == program.AnyProtocol) && rule.Scope == program.PerMessage &&
		(h.Routing == program.ByPort || h.Services.Has(buffer.HTTP))
}

func (c *Compiler) build(w *workspace, rawIsBody bool) (*program.Rule, error) {
	b := c.newBuilder(w)
	if err := b.readHeader(w.written.header); err != nil {
		return nil, err
	}
	for _, o := range w.written.options {
		if err := b.apply(o); err != nil {
			if errors.Is(err, errUnknownOption) {
				return nil, fmt.Errorf("%w %s", err, excerpt(o.name))
			}
			return nil, fmt.Errorf("%s: %w", o.name, err)
		}
	}
	b.namesBuffer = slices.ContainsFunc(b.steps, func(s step) bool { return s.chain.view.ID != buffer.Raw })
	for i := range b.steps {
		if view := &b.steps[i].chain.view; rawIsBody && view.ID == buffer.Raw {
			view.ID = buffer.HTTPBodyRaw
		}
	}
	if err := b.finish(); err != nil {
		return nil, err
	}
	return b.rule, nil
}

var (
	sidOption = regexp.MustCompile(`[(;\s]sid\s*:\s*"?(\d{1,10})\b`)
	gidOption = regexp.MustCompile(`[(;\s]gid\s*:\s*"?(\d{1,10})\b`)
)

// ID returns the id of a statement that need not compile, or "" if it shows none.
func ID(text string) string {
	number := func(option *regexp.Regexp, fallback uint32) uint32 {
		if found := option.FindStringSubmatch(text[:min(len(text), MaxRuleBytes)]); found != nil {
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

// builder gathers one rule's options in the order of its text.
type builder struct {
	*Compiler
	shared *shared
	rule   *program.Rule
	steps  []step
	// header becomes the rule's when it is complete.
	header program.Header
	// lastContent indexes the step that modifiers apply to.
	lastContent int
	// sticky is the chain that options join; stuck says that one was chosen.
	sticky chain
	stuck  bool
	// unusedBuffer: a sticky buffer was chosen, and no option has read it yet.
	unusedBuffer bool
	// decoding: a base64_decode awaits its base64_data.
	decoding bool
	// extracted names the variables; variable n is element n-1.
	extracted []string

	perPacket, onlyStream bool
	// statedDirection: the rule has a flow option with a direction.
	statedDirection bool
	// namesBuffer: the text names a derived buffer.
	namesBuffer bool
}

func (c *Compiler) newBuilder(w *workspace) *builder {
	w.builder = builder{Compiler: c, shared: &w.shared, rule: &program.Rule{Info: program.Info{GID: 1}}, steps: w.builder.steps[:0], lastContent: -1}
	return &w.builder
}

// chain identifies the options that share a cursor.
type chain struct {
	view program.View
	// serial tells apart Snort's selections of one buffer, each with a new cursor.
	serial int
}

// step is an op and the chain that it belongs to.
type step struct {
	chain chain
	op    program.Op
	// fast is what the author said of a content's use as the trigger.
	fast fastPattern
	// absolute: a content has depth, offset or startswith.
	absolute bool
}

// add appends an op to a chain.
func (b *builder) add(to chain, op program.Op) error {
	if b.decoding && to.equal(b.steps[len(b.steps)-1].chain) {
		return errors.New("not supported between base64_decode and base64_data")
	}
	b.steps = append(b.steps, step{chain: to, op: op})
	b.unusedBuffer = false
	return nil
}

// cursorChain returns the chain for an option that is no content or pcre. With
// no sticky buffer, a relative one follows the option that it is relative to.
func (b *builder) cursorChain(relative bool) chain {
	if relative && !b.stuck {
		for i := len(b.steps) - 1; i >= 0; i-- {
			if _, size := b.steps[i].op.(*program.Size); !size {
				return b.steps[i].chain
			}
		}
	}
	return b.sticky
}

func (b *builder) finish() error {
	info := &b.rule.Info
	if info.SID == 0 {
		return errors.New("the rule has no sid")
	}
	if b.decoding {
		return errors.New("base64_decode has no base64_data after it")
	}
	if b.unusedBuffer && b.dialect == buffer.Snort3 {
		b.requireBuffer()
	} else if b.unusedBuffer && b.dialect == buffer.Suricata {
		return fmt.Errorf("no option reads %s: a sticky buffer goes before its content", b.sticky.view.ID)
	}
	info.ID = ruleID(info.GID, info.SID)
	info.Priority = cmp.Or(info.Priority, classPriority(info.Class))
	if err := b.assembleParts(); err != nil {
		return err
	}
	if err := b.route(); err != nil {
		return err
	}
	b.rule.Header = b.shared.header(b.header)
	b.chooseTrigger()
	measure(b.rule)
	info.Steps, info.Memory = b.shared.bound(info.Steps), b.shared.bound(info.Memory)
	return nil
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
		return fmt.Errorf("missing semicolon after %s", excerpt(class))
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
