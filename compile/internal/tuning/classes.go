package tuning

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/matchbound/matchbound/internal/keyword"
	"github.com/matchbound/matchbound/internal/program"
	"github.com/matchbound/matchbound/internal/usertext"
)

// class is a line of classification.config.
type class struct {
	*line
	description string
	priority    int
}

func (t *Tuning) readClass(l *line, text string) error {
	head := classificationLine.FindString(text)
	name, rest, _ := strings.Cut(text[len(head):], ",")
	last := strings.LastIndexByte(rest, ',')
	if uncommented := withoutComment(rest); strings.Contains(uncommented, ",") {
		rest, last = uncommented, strings.LastIndexByte(uncommented, ',')
	}
	if head == "" || last < 0 {
		return errors.New(`want "config classification: NAME,DESCRIPTION,PRIORITY"`)
	}
	priority, err := strconv.Atoi(strings.TrimSpace(rest[last+1:]))
	if err != nil || priority < 1 || priority > 255 {
		return fmt.Errorf("the priority %s is not a number from 1 to 255", usertext.Excerpt(rest[last+1:]))
	}
	name = strings.ToLower(keyword.DisplayText(strings.TrimSpace(name)))
	l.verb, l.idle, l.isClass = fmt.Sprintf("gives its description and the default priority %d to", priority), "no rule that loaded has its classtype", true
	if earlier := t.classes[name]; earlier != nil {
		l.idle = "the class is defined at " + earlier.place()
		return nil
	}
	t.classes[name] = &class{l, keyword.DisplayText(strings.TrimSpace(rest[:last])), priority}
	return nil
}

// Admit notes that a rule has loaded, and returns what results say of it.
func (t *Tuning) Admit(rule *program.Rule) program.Info {
	info := rule.Info.Whole()
	if len(t.lines) == 0 {
		return info
	}
	t.countThresholds(rule)
	if c := t.classes[strings.ToLower(info.Class)]; c != nil {
		c.changed(info.ID)
		info.Category = c.description
		if !rule.HasPriority {
			info.Priority = c.priority
		}
	}
	return info
}
