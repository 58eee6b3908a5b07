package rules

import (
	"fmt"
	"strings"
	"unsafe"

	"github.com/matchbound/matchbound/compile/internal/artifacts"
	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/engine/regex"
	"github.com/matchbound/matchbound/internal/keyword"
	"github.com/matchbound/matchbound/internal/netset"
	"github.com/matchbound/matchbound/internal/program"
	"github.com/matchbound/matchbound/internal/rulevm"
)

func (b *builtRules) listLiterals(drafts []*draft) {
	seen := map[*program.Literals]bool{}
	for _, d := range drafts {
		for _, pass := range d.group.Passes {
			b.Size += 4*len(pass.Starts) + 8*len(pass.Nominees)
			if seen[pass.Literals] {
				continue
			}
			seen[pass.Literals] = true
			name := fmt.Sprintf("literals of %s, in %s", d.name, viewName(pass.View))
			if pass.Limit != 0 {
				name += fmt.Sprintf(" (first %d bytes)", pass.Limit)
			}
			b.add(artifacts.OfLiterals(name, pass.Set, pass.Engine, pass.Reason))
		}
	}
}

func (b *builtRules) listRules(list []*program.Rule) {
	const opSize = int(unsafe.Sizeof(keyword.Content{})) + 32 // the largest, with its text
	regexes, addresses := map[*regex.Regex]bool{}, map[*netset.Addresses]bool{}
	texts := make(map[*byte]bool, len(list)/2)
	sizeOnce := func(shared string) int {
		if texts[unsafe.StringData(shared)] {
			return 0
		}
		texts[unsafe.StringData(shared)] = true
		return len(shared)
	}
	// What a rule shares with the one before needs no second look.
	before := &program.Rule{}
	for _, rule := range list {
		if rule.Info.Kind != before.Info.Kind {
			b.Memory = b.Memory.Max(rule.Info.Memory)
		}
		b.Size += int(unsafe.Sizeof(*rule)+unsafe.Sizeof(program.Info{})) + len(rule.Info.Message)
		if remarks := rule.Info.Remarks; remarks != nil {
			b.Size += int(unsafe.Sizeof(*remarks)) + sizeOnce(remarks.Metadata) + sizeOnce(remarks.References)
		}
		if !rule.HasNoExtras() {
			b.Size += int(unsafe.Sizeof(*rule.Extras))
		}
		for _, set := range [...]*netset.Addresses{rule.Header.Source, rule.Header.Destination} {
			if rule.Header != before.Header && !addresses[set] {
				addresses[set] = true
				b.Size += set.Size()
			}
		}
		before = rule
		for _, parts := range [...][]rulevm.Part{rule.Parts, rule.RawParts} {
			for _, part := range parts {
				b.Size += int(unsafe.Sizeof(part)) + opSize*len(part.Ops)
				for _, inst := range part.Ops {
					if re := inst.Op.Shape().Regex; re != nil && !regexes[re] {
						regexes[re] = true
						b.add(artifacts.OfRegex("regex of rule "+rule.Info.ID, re))
					}
				}
			}
		}
	}
}

func (b *builtRules) add(list []program.Artifact) {
	b.Artifacts = append(b.Artifacts, list...)
	for _, artifact := range list {
		b.Size += artifact.Size
	}
}

// viewName names a buffer with its selection and transforms.
func viewName(view *rulevm.View) string {
	words := []string{keyword.BufferName(view.Ref)}
	if view.Arg != "" && view.ID != buffer.Packet {
		words[0] += ":" + view.Arg
	}
	if view.Foreign {
		words[0] += " as in " + view.Dialect.String()
	}
	for _, transform := range view.Transforms {
		words = append(words, transform.Name)
	}
	return strings.Join(words, " + ")
}
