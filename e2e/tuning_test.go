package e2e

import (
	"os"
	"strings"
	"testing"
)

const rulesToTune = `alert ip any any -> any any (content:"probe"; classtype:misc-attack; sid:1;)
alert ip any any -> any any (content:"probe"; classtype:misc-attack; sid:2;)
`

func TestTuningFilesReload(t *testing.T) {
	t.Parallel()
	tuning := writeFile(t, "disable.conf", "1\n")
	s := startServer(t, "--rules", writeFile(t, "a.rules", rulesToTune), "--tuning", tuning)
	c := dial(t, s.addr, once)
	wantMark(t, c, "default", "2")
	check(t, os.WriteFile(tuning, []byte("1:2\n"), 0o600))
	awaitMark(t, c, "default", "1")
}

func TestVariablesWithoutRulesAreWarnedOf(t *testing.T) {
	t.Parallel()
	startServer(t, "--vars", "../examples/vars.conf").awaitLog("--vars applies only to --rules")
}

func TestTuningTravelsWithAnUploadAndIsStored(t *testing.T) {
	t.Parallel()
	data := t.TempDir()
	s := startServer(t, "--data-dir", data)
	pushed := mustRun(t, "push", "--server", s.addr, "edge", writeFile(t, "a.rules", rulesToTune),
		"--tuning", writeFile(t, "threshold.config", "suppress gen_id 1, sig_id 1"),
		"--tuning", writeFile(t, "classification.config", "config classification: misc-attack,Misc Attack,1"))
	if !strings.Contains(pushed.stderr, "tuning: threshold.config:1: suppresses sid 1.") {
		t.Errorf("push said %q", pushed.stderr)
	}
	s.stop()

	s = startServer(t, "--data-dir", data)
	events := run(t, "scan", "--server", s.addr, "--ruleset", "edge", "--format", "eve", writeFile(t, "input", "a probe")).stdout
	if strings.Count(events, `"signature_id"`) != 1 || !strings.Contains(events, `"category":"Misc Attack","severity":1`) {
		t.Errorf("the events are %s", events)
	}
}
