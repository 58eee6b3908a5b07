package seclang

import (
	"errors"
	"fmt"
	"runtime"
	"strings"
	"testing"

	"github.com/matchbound/matchbound/compile/internal/source"
)

func configOf(text string) *config {
	var member source.Member
	member.Name, member.Body, member.Readable = "a.conf", text, true
	return readConfig([]source.Member{member}, true)
}

func TestReadingAllocatesInProportionToTheText(t *testing.T) {
	const n = 10_000
	for name, text := range map[string]string{
		"words":   "SecRuleRemoveById" + strings.Repeat(" 123456", n),
		"actions": `SecAction "id:1` + strings.Repeat(",nolog", n) + `"`,
		"targets": `SecRuleUpdateTargetById 1 ARGS` + strings.Repeat("|REQUEST_HEADERS", n),
		"links":   "SecRule ARGS a id:1,chain\n" + strings.Repeat("SecRule ARGS a chain\n", n) + "SecRule ARGS b",
	} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		c := configOf(text)
		runtime.ReadMemStats(&after)
		if used := after.TotalAlloc - before.TotalAlloc; used > 200*uint64(len(text)) || !c.reads(0) {
			t.Errorf("%s: %d bytes allocated for %d of text", name, used, len(text))
		}
		if name == "links" && c.drafts[0].text != text {
			t.Errorf("the chain's text has %d bytes, want %d", len(c.drafts[0].text), len(text))
		}
	}
}

func TestOneDirectiveCannotPassTheLimitOnUpdates(t *testing.T) {
	const n = 2000
	var rules strings.Builder
	for id := range n {
		fmt.Fprintf(&rules, "SecAction id:%d\n", id+1)
	}
	for _, update := range []string{
		"SecRuleRemoveById" + strings.Repeat(" 1-2000", n),
		"SecRuleUpdateActionById 1-2000 tag:" + strings.Repeat("a", n*bytesPerUpdate),
	} {
		c := configOf(rules.String() + update)
		first, last := c.drafts[0], c.drafts[len(c.drafts)-1]
		if !errors.Is(last.problem, errTooManyUpdates) || first.removed || len(first.links[0].actions) != 1 {
			t.Errorf("%.30s: got %v, and the first rule is changed or removed", update, last.problem)
		}
	}
}

func TestActionsAfterAnOpenQuoteAreStillRead(t *testing.T) {
	actions, problem := splitActions("msg:'a,tag:'b,id:7,chain")
	id, _ := lastValue(actions, "id")
	if len(actions) != 4 || id != "7" || problem == nil || !strings.Contains(problem.Error(), "after msg:") {
		t.Errorf("got %q and %v", actions, problem)
	}
}

func TestAnUnclosedKeyIsSearchedOnce(t *testing.T) {
	var unclosed [256]bool
	if end := targetEnd("ARGS:'a|ARGS:'b|ARGS:/c|d/", &unclosed); end != len("ARGS:'a") || !unclosed['\''] {
		t.Errorf("the first item ends at %d, and the quote is marked: %t", end, unclosed['\''])
	}
	if end := targetEnd("ARGS:/c|d/|FILES", &unclosed); end != len("ARGS:/c|d/") {
		t.Errorf("a regex after it ends at %d", end)
	}
}
