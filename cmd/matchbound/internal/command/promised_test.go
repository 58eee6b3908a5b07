package command

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/pflag"
)

// promisedFlags has a line for each command, and one for each of its flags with
// the type of its value and the words that it takes. Lines are only ever added.
const promisedFlags = "testdata/flags.txt"

func TestFlagsAreThosePromised(t *testing.T) {
	var offered []string
	for _, cmd := range newRootCommand(Process{}).Commands() {
		offered = append(offered, cmd.Name())
		cmd.Flags().VisitAll(func(flag *pflag.Flag) {
			offered = append(offered, fmt.Sprintf("%s --%s %s", cmd.Name(), flag.Name, flag.Value.Type()))
			if complete, isChoice := cmd.GetFlagCompletionFunc(flag.Name); isChoice {
				words, _ := complete(cmd, nil, "")
				for _, word := range words {
					offered = append(offered, fmt.Sprintf("%s --%s=%s", cmd.Name(), flag.Name, word))
				}
			}
		})
	}
	text, err := os.ReadFile(promisedFlags)
	if err != nil {
		t.Fatal(err)
	}
	promised := strings.FieldsFunc(string(text), func(r rune) bool { return r == '\r' || r == '\n' })
	for _, line := range promised {
		if !slices.Contains(offered, line) {
			t.Errorf("scripts may rely on this, and it is gone: %s", line)
		}
	}
	for _, line := range offered {
		if !slices.Contains(promised, line) {
			t.Errorf("add this to %s: %s", promisedFlags, line)
		}
	}
}
