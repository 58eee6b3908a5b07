package cache

import (
	"context"
	"fmt"
	"maps"
	"time"

	"github.com/matchbound/matchbound/cache/internal/store"
	"github.com/matchbound/matchbound/compile"
)

// SetLocal points a name at rules that this cache alone knows, such as those of
// a file. They are not stored, never evicted, and hide a stored name.
//
// A broken update is refused, and the name stays as it was: one in which no rule
// loads, or in which a rule that is running now, or a newly unreadable line, is
// refused. A new rule that is refused does not hold up the rest.
func (c *Cache) SetLocal(ctx context.Context, name string, source compile.Source, options compile.Options) (*Entry, error) {
	if err := CheckName(name); err != nil {
		return nil, err
	}
	var running *Entry
	if l := c.view.Load().local[name]; l != nil {
		running = l.entry
	}
	upload := newUpload(source, options)
	entry, err := c.compiler.upload(ctx, nil, upload, running)
	if err != nil || entry == running {
		return entry, err
	}
	if len(entry.Ruleset.Rules()) == 0 {
		return nil, fmt.Errorf("%w: no rule loads: %s", compile.ErrInvalid, refusals(entry.Report, func(*compile.RuleReport) bool { return true }))
	}
	if running != nil {
		if broken := regressions(running, entry); broken != "" {
			return nil, fmt.Errorf("%w: the update is broken: %s", compile.ErrInvalid, broken)
		}
	}
	text := store.Pack(upload)
	return entry, c.publish(ctx, func(old *view) (*view, error) {
		local := map[string]*localRuleset{}
		maps.Copy(local, old.local)
		local[name] = &localRuleset{entry, text, time.Now().UTC()}
		return old.next(old.revision, old.stored, local), nil
	})
}

// regressions describes the refusals of next that lose what running has.
func regressions(running, next *Entry) string {
	lost := map[string]bool{}
	for _, rule := range running.Ruleset.Rules() {
		lost[rule.ID] = true
	}
	for _, rule := range next.Ruleset.Rules() {
		delete(lost, rule.ID)
	}
	moreUnreadable := countUnreadable(next.Report) > countUnreadable(running.Report)
	return refusals(next.Report, func(rule *compile.RuleReport) bool {
		return lost[rule.ID] || moreUnreadable && isUnreadable(rule)
	})
}

func isUnreadable(rule *compile.RuleReport) bool {
	return rule.Status == compile.StatusRefused && rule.ID == fmt.Sprintf("%s:%d", rule.File, rule.Line)
}

func countUnreadable(report *compile.Report) int {
	count := 0
	for i := range report.Rules {
		if isUnreadable(&report.Rules[i]) {
			count++
		}
	}
	return count
}

type localRuleset struct {
	entry  *Entry
	text   store.Packed
	loaded time.Time
}
