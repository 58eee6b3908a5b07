// Package seclang is the front end of SecLang, the language of ModSecurity and the
// OWASP Core Rule Set.
//
// Directives are taken in their order and leave drafts, to which the directives
// that remove and update rules are applied. A builder turns each draft into a rule,
// and joins what all the operators require into the gates.
package seclang

import (
	"cmp"
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/matchbound/matchbound/compile/internal/source"
	"github.com/matchbound/matchbound/internal/program/secrule"
	"github.com/matchbound/matchbound/internal/usertext"
)

// config is the SecLang of an upload, not yet compiled. It is a frontend.Text.
type config struct {
	upload   *upload
	settings secrule.Settings
	// engineStated says that there is a SecRuleEngine.
	engineStated bool
	defaults     [secrule.PhaseCount][]action
	// drafts are in the order of their text. open is one whose last link said "chain".
	drafts []*draft
	open   *draft
	// written is the text of the latest rule, which grows with its chain.
	written strings.Builder
	// markers gives, for each name, the number of drafts before each SecMarker.
	markers map[string][]int
	updates []update

	// lines holds the directives of each file that has been split.
	lines    map[int][]directive
	progress map[int]progress
	includes int
	warnings []string
}

type progress uint8

const (
	unread progress = iota
	reading
	finished
)

// draft is a rule as it was written, or a directive that is refused.
type draft struct {
	file string
	line int
	text string
	// links is empty for a directive that is not a rule.
	links    []draftLink
	defaults []action
	problem  error

	id      uint32
	phase   secrule.Phase
	removed bool
}

type draftLink struct {
	// always marks a SecAction.
	always            bool
	targets, operator string
	actions           []action
	// added holds the targets that updates gave, and replaced those that they took the place of.
	added, replaced []string
	problem         error
}

// Limits that keep the time of a compile in proportion to its text.
const (
	maxIncludes = 1000
	// maxRules is the most SecLang rules in a ruleset.
	maxRules = 50_000
)

// readConfig takes the files that are SecLang in their order, and each that another
// includes in the place of its Include.
func readConfig(files []source.Member, stated bool) *config {
	c := &config{
		upload: newUpload(files, stated), settings: defaultSettings(),
		markers: map[string][]int{}, lines: map[int][]directive{}, progress: map[int]progress{},
	}
	var configs []int
	for i := range files {
		if c.upload.isConfig[i] && !c.upload.standsAside(i) {
			configs = append(configs, i)
		}
	}
	included := c.findIncluded(configs)
	// Files that only include each other are left for the second round.
	for _, file := range slices.Concat(slices.DeleteFunc(slices.Clone(configs), func(i int) bool { return included[i] }), configs) {
		c.readFile(file)
	}
	c.refuseDuplicates()
	c.applyUpdates()
	return c
}

// Len returns the number of rules and refused directives.
func (c *config) Len() int {
	count := 0
	for _, d := range c.drafts {
		if !d.removed {
			count++
		}
	}
	return count
}

// reads reports whether a file, by its place in the upload, was read as SecLang.
func (c *config) reads(file int) bool { return c.progress[file] != unread }

func (c *config) directivesOf(file int) []directive {
	if _, known := c.lines[file]; !known {
		c.lines[file] = split(c.upload.files[file].Name, c.upload.files[file].Body)
	}
	return c.lines[file]
}

func (c *config) findIncluded(configs []int) map[int]bool {
	included, count := map[int]bool{}, 0
	for _, file := range configs {
		for _, d := range c.directivesOf(file) {
			if !strings.HasPrefix(d.name, "include") || len(d.arguments) != 1 || count == maxIncludes {
				continue
			}
			count++
			found, _ := c.upload.Find(d.file, d.arguments[0]) // include reports the error.
			for _, other := range found {
				included[other] = included[other] || other != file
			}
		}
	}
	return included
}

func (c *config) readFile(file int) {
	if c.progress[file] != unread {
		return
	}
	lines := c.directivesOf(file)
	c.progress[file] = reading
	c.warnOfPluginOrder(file, lines)
	for i := range lines {
		c.take(&lines[i])
	}
	c.closeChain()
	c.progress[file] = finished
}

func (c *config) take(d *directive) {
	if d.name == "secrule" || d.name == "secaction" || d.name == "secrulescript" {
		c.addLink(d)
		return
	}
	c.closeChain()
	handle, known := directives[d.name]
	err := d.problem
	switch {
	case d.name == "include" || d.name == "includeoptional":
		err = c.include(d)
	case d.name == "</ifmodule>" || d.name == "<ifmodule" && namesModSecurity(d):
	case !known:
		err = cmp.Or(err, errors.New("the directive is not supported"))
	case len(d.arguments) == 0 && d.name != "secresponsebodymimetypesclear":
		err = errors.New("it has no argument")
	case err == nil:
		err = handle(c, d)
	}
	if err != nil {
		c.refuse(d, err)
	}
}

func namesModSecurity(d *directive) bool {
	return len(d.arguments) == 1 && strings.Contains(d.arguments[0], "security") && d.arguments[0][0] != '!'
}

func (c *config) refuse(d *directive, err error) {
	c.drafts = append(c.drafts, &draft{
		file: d.file, line: d.line, text: d.text, problem: fmt.Errorf("%s: %w", usertext.Excerpt(d.spelling), err),
	})
}

func (c *config) include(d *directive) error {
	c.includes++
	if c.includes > maxIncludes {
		return fmt.Errorf("a ruleset may have %d of them", maxIncludes)
	}
	if len(d.arguments) != 1 {
		return errors.New("it takes one path")
	}
	found, err := c.upload.Find(d.file, d.arguments[0])
	glob := strings.Contains(d.arguments[0], "*")
	if errors.Is(err, source.ErrNotUploaded) && d.name == "includeoptional" {
		c.warnings = append(c.warnings, fmt.Sprintf("%s:%d: %v", d.file, d.line, err))
		return nil
	}
	for _, file := range found {
		if c.progress[file] == reading && !glob {
			return fmt.Errorf("%s includes itself", c.upload.files[file].Name)
		}
		c.readFile(file)
	}
	return err
}

// warnOfPluginOrder notes a plugin's settings that come after the rules that read
// them, as they do when a folder is taken by name.
func (c *config) warnOfPluginOrder(file int, lines []directive) {
	name := c.upload.files[file].Name
	stem, isSettings := strings.CutSuffix(path.Base(name), "-config.conf")
	if isSettings && len(lines) > 0 && slices.ContainsFunc(c.upload.Named(stem+"-before.conf"), c.reads) {
		c.warnings = append(c.warnings, fmt.Sprintf("%s is read after %s-before.conf, which needs its settings: order them with Include lines", name, stem))
	}
}

// addLink starts a rule, or goes on with a chain.
func (c *config) addLink(d *directive) {
	link, list := draftLink{always: d.name == "secaction", problem: d.problem}, ""
	switch n := len(d.arguments); {
	case link.always && n == 1:
		list = d.arguments[0]
	case d.name == "secrule" && (n == 2 || n == 3):
		link.targets, link.operator, list = d.arguments[0], d.arguments[1], strings.Join(d.arguments[2:], "")
	default:
		link.always = false
		if link.problem == nil {
			link.problem = fmt.Errorf("%s has %d arguments; a rule is SecRule VARIABLES \"OPERATOR\" \"ACTIONS\", or SecAction \"ACTIONS\"", d.spelling, n)
		}
		if d.name == "secrulescript" {
			link.problem = errors.New("SecRuleScript: Lua is not supported")
		}
		if n > 0 {
			list = d.arguments[n-1]
		}
	}
	var problem error
	link.actions, problem = splitActions(list)
	// A link that has an id is the next rule, and not the end of a chain.
	if _, hasID := lastValue(link.actions, "id"); hasID {
		c.closeChain()
	}
	rule := c.open
	if rule == nil {
		rule = &draft{file: d.file, line: d.line}
		c.written.Reset()
		rule.fail(link.problem)
		rule.fail(problem)
		rule.identify(link.actions)
		rule.defaults = c.defaults[rule.phase]
		c.drafts = append(c.drafts, rule)
	} else {
		c.written.WriteByte('\n')
	}
	c.written.WriteString(d.text)
	rule.text = c.written.String()
	rule.fail(link.problem)
	rule.fail(problem)
	rule.links, c.open = append(rule.links, link), nil
	if _, chains := lastValue(link.actions, "chain"); chains {
		c.open = rule
	}
}

func (c *config) closeChain() {
	if c.open != nil {
		problem := errors.New("it says chain, and no further link follows")
		c.open.fail(problem)
		c.open.links, c.open = append(c.open.links, draftLink{problem: problem}), nil
	}
}

// fail keeps the first problem.
func (d *draft) fail(err error) {
	if d.problem == nil {
		d.problem = err
	}
}

func (d *draft) identify(actions []action) {
	var err error
	if text, stated := lastValue(actions, "id"); !stated {
		d.fail(errors.New("it has no id"))
	} else if d.id, err = parseID(text); err != nil {
		d.fail(err)
	}
	d.phase, err = phaseOf(actions)
	d.fail(err)
}

// name returns the id, or the place of a draft that has none.
func (d *draft) name() string {
	if d.id == 0 {
		return fmt.Sprintf("%s:%d", d.file, d.line)
	}
	return fmt.Sprint(d.id)
}

// refuseDuplicates leaves the first rule of each id. The others do not take part at all.
func (c *config) refuseDuplicates() {
	first := map[uint32]*draft{}
	for _, d := range c.drafts {
		if earlier := first[d.id]; earlier != nil {
			d.links, d.problem = nil, fmt.Errorf("duplicate id %d: it is first used at %s:%d", d.id, earlier.file, earlier.line)
		} else if d.id != 0 {
			first[d.id] = d
		}
	}
}

func lastValue(actions []action, name string) (value string, found bool) {
	for _, a := range slices.Backward(actions) {
		if a.name == name {
			return a.value, true
		}
	}
	return "", false
}
