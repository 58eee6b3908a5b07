package compile

import (
	"strings"
	"testing"

	"github.com/matchbound/matchbound/compile/internal/regex"
	"github.com/matchbound/matchbound/compile/internal/rules"
	"github.com/matchbound/matchbound/internal/corpus"
)

// TestLivenessOfRealRulesets logs the table in docs/cost.md.
func TestLivenessOfRealRulesets(t *testing.T) {
	if testing.Short() {
		t.Skip("compiles every rule with a regex")
	}
	const most = 4 // Higher figures share the last column.
	for _, name := range []string{"et-open", "snort3-community", "snort2-community"} {
		files, err := ReadPath(corpus.Path(t, "rules", name))
		if err != nil {
			t.Fatal(err)
		}
		sources := regexesOf(t, Source{Files: files})
		var backrefs, live, degrees [most + 1]int
		for source := range sources {
			e, err := regex.Explain(source.pattern, source.flags())
			if err != nil || e.MostLive > e.Backrefs {
				t.Fatalf("/%s/: %+v, %v", source.pattern, e, err)
			}
			backrefs[min(e.Backrefs, most)]++
			live[min(e.MostLive, most)]++
			degrees[min(max(e.Bound.Degree(), 1), most)]++
		}
		t.Logf("%s: %d regexes; by referenced groups from 0 %v; by most live from 0 %v; by degree from 1 %v", name, len(sources), backrefs, live, degrees[1:])
		if withBackrefs := len(sources) - backrefs[0]; len(sources) == 0 || len(sources)-degrees[1] > withBackrefs {
			t.Errorf("%s: more regexes are above degree 1 than have a back-reference", name)
		}
	}
}

// regexesOf returns the distinct regexes of the rules that load.
func regexesOf(t *testing.T, src Source) map[regexSource]bool {
	text, err := readSource(src, Options{}.withDefaults())
	if err != nil {
		t.Fatal(err)
	}
	compiler, sources := rules.NewCompiler(text.dialect, text.variables), make(map[regexSource]bool)
	for _, statement := range text.statements {
		if !strings.Contains(statement.Text, "pcre") {
			continue
		}
		if description, err := compiler.Describe(statement.Text); err == nil {
			for _, source := range (&loneRule{description: description}).regexes() {
				sources[source] = true
			}
		}
	}
	return sources
}
