package rules

import (
	"maps"
	"os"
	"slices"
	"strings"
	"testing"
)

func TestManualNamesEveryKeyword(t *testing.T) {
	manual, err := os.ReadFile("../../../docs/rules.md")
	if err != nil {
		t.Fatal(err)
	}
	accepted, refused, _ := strings.Cut(string(manual), "| Refused |")
	for section, names := range map[string][]string{
		accepted: slices.Concat(slices.Collect(maps.Keys(keywords)), slices.Collect(maps.Keys(remarks)),
			slices.Collect(maps.Keys(contentModifiers)), slices.Collect(maps.Keys(transforms))),
		refused: slices.Collect(maps.Keys(refusals)),
	} {
		for _, name := range names {
			if !strings.Contains(section, "`"+name+"`") {
				t.Errorf("docs/rules.md does not list %s", name)
			}
		}
	}
}
