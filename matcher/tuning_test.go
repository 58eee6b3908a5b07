package matcher_test

import (
	"errors"
	"fmt"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/matchbound/matchbound/compile"
	"github.com/matchbound/matchbound/matcher"
)

var rulesToTune = fileSet{
	"rules/web.rules": `alert http any any -> any any (msg:"One"; http.host; content:"a"; classtype:misc-attack; sid:1; rev:2;)
alert http any any -> any any (msg:"Two"; http.host; content:"a"; classtype:Misc-Attack; priority:4; metadata:tag x, deployment Perimeter; sid:2;)
# alert http any any -> any any (msg:"Three"; http.host; content:"a"; sid:3;)
#alert http any any -> any any (msg:"An old One"; http.host; content:"a"; sid:1; rev:1;)
`,
	"rules/state.rules": `alert http any any -> any any (http.host; content:"a"; flowbits:set,seen; sid:4;)
alert http any any -> any any (http.host; content:"a"; flowbits:isset,seen; threshold:type limit,track by_src,count 2,seconds 9; sid:5;)
`,
}

// Each case sends three requests from 10.0.0.1, and counts the alerts of sids 1 to 5.
func TestTuningChangesAlerts(t *testing.T) {
	const limit = "type limit, track by_src, count 1, seconds 60"
	var base *matcher.Ruleset // Each version is compiled from the one before, which must leave no trace.
	for _, test := range []struct {
		tuning      fileSet
		want, lines string
	}{
		{nil, "3 3 0 3 2", ""},
		{fileSet{"disable.conf": "1:1 # noisy\r\n\r\n99"}, "0 3 0 3 2", "disable.conf:1: disables sid 1.|disable.conf:3: changes nothing"},
		{fileSet{"disable.conf": "1:1:1, 2"}, "3 0 0 3 2", "disables sid 2."},
		{fileSet{"disable.conf": `re:MSG:"(?!one)`}, "3 0 0 3 2", "disables sid 2."},
		{fileSet{"disable.conf": "metadata: deployment perimeter"}, "3 0 0 3 2", "disables sid 2."},
		{fileSet{"disable.conf": "filename:rules/st*.rules"}, "3 3 0 0 0", "disables sid 4, 5."},
		{fileSet{"disable.conf": "4"}, "3 3 0 0 2", "disables sid 4.|with noalert, sid 4."},
		{fileSet{"disable.conf": "*", "enable.conf": "group:web"}, "3 3 3 0 0", "sid 4, 5, 1, 2.|enables sid 1, 2, 3."},
		{fileSet{"enable.conf": "web.rules\n2"}, "3 3 3 3 2", "enables sid 3.|its rules are on already"},
		{fileSet{"modify.conf": `re:. "(count) 2" "\1 1"` + "\n" + `modifysid 1 "content:\"(a)\"" | "content:\"${1}b\""`}, "0 3 0 3 1", "modifies sid 5.|modifies sid 1."},
		{fileSet{"modify.conf": `3 '^# ' ''` + "\n2 nothing x"}, "3 3 3 3 2", "modifies sid 3.|finds nothing"},
		{fileSet{"threshold.config": "suppress gen_id 1, sig_id 4"}, "3 3 0 0 2", "suppresses sid 4."},
		{fileSet{"threshold.config": "suppress gen_id 0, sig_id 0, track by_either, ip $HOME_NET"}, "0 0 0 0 0", "sid 4, 5, 1, 2."},
		{fileSet{"local.txt": "suppress gen_id 1, sig_id 1, track by_src, ip [10.0.0.0/30, ::1]\nsuppress gen_id 1, sig_id 2, track by_dst, ip 10.0.0.1"}, "0 3 0 3 2", "by_src|by_dst"},
		{fileSet{"threshold.config": "threshold gen_id 1, sig_id 0, \\\n " + limit}, "1 1 0 1 2", "threshold.config:1: sets the threshold of sid 4, 1, 2."},
		{fileSet{"threshold.config": "event_filter gen_id 1, sig_id 5, " + limit + "\nthreshold gen_id 3, sig_id 0, " + limit}, "3 3 0 3 1", "sid 5.|changes nothing"},
		{fileSet{"threshold.config": "rate_filter gen_id 1, sig_id 1, track by_src, count 1, seconds 1, new_action pass, timeout 9"}, "1 3 0 3 2", "gives the action pass to frequent matches of sid 1."},
		{fileSet{"threshold.config": "rate_filter gen_id 1, sig_id 1, track by_src, count 1, seconds 1, new_action pass, timeout 0"}, "3 3 0 3 2", "rate_filter is not supported"},
		{fileSet{"drop.conf": "# nothing yet"}, "3 3 0 3 2", "drop.conf: changes nothing"},
	} {
		rs, report := compileWhole(t, compile.Source{Files: rulesToTune.files(), Tuning: test.tuning.files()}, base)
		base = rs
		s, counts := newSensor(t, rs), make([]int, 6)
		for port := range uint16(3) {
			c := visit("a")
			c.Client = netip.AddrPortFrom(c.Client.Addr(), 4000+port)
			for _, m := range s.scan(c.payloads(whole)...).matches {
				counts[m.Rule.SID]++
			}
		}
		if got := strings.Trim(fmt.Sprint(counts[1:]), "[]"); got != test.want {
			t.Errorf("%q: the counts are %s, want %s", test.tuning, got, test.want)
		}
		wanted := strings.FieldsFunc(test.lines, func(r rune) bool { return r == '|' })
		if len(report.Tuning) != len(wanted) {
			t.Errorf("%q: the report is %q, want %q", test.tuning, report.Tuning, wanted)
			continue
		}
		for i, line := range report.Tuning {
			idle := strings.Contains(line, "changes nothing") && !strings.Contains(line, "only comments")
			if warned := strings.Contains(strings.Join(report.Warnings, "\n"), line); !strings.Contains(line, wanted[i]) || warned != idle {
				t.Errorf("%q: the report says %q, want %q; the warnings are %q", test.tuning, line, wanted[i], report.Warnings)
			}
		}
	}
}

func TestARateFilterChangesTheActionForAWhile(t *testing.T) {
	tuning := fileSet{"threshold.config": "rate_filter gen_id 1, sig_id 1, track by_src, count 2, seconds 10, new_action drop, timeout 60"}
	rs, _ := compileWhole(t, compile.Source{Files: fileSet{"a.rules": anyTCP(`content:"a";`, 1)}.files(), Tuning: tuning.files()}, nil)
	s, got := newSensor(t, rs), ""
	s.options.Hosts = matcher.NewHostTable(0)
	for _, second := range []int{0, 1, 11, 12, 13, 30, 72, 74, 75, 76} {
		payloads := talk(toServer("a")).payloads(whole)
		for i := range payloads {
			payloads[i].Time = epoch.Add(time.Duration(second) * time.Second)
		}
		for _, m := range s.scan(payloads...).matches {
			got += m.Rule.Action[:1]
		}
	}
	if want := "aaaadddaad"; got != want || rs.Rules()[0].Action != "alert" {
		t.Errorf("the actions start with %s, want %s", got, want)
	}
}

func TestTuningChangesWhatResultsSay(t *testing.T) {
	tuning := fileSet{
		"classification.config": "config classification: misc-attack,Misc Attack, sort of,1\nconfig classification: unused,Unused,2",
		"drop.conf":             "1",
	}
	rs, _ := compileWhole(t, compile.Source{Files: rulesToTune.files(), Tuning: tuning.files()}, nil)
	var got []string
	for _, rule := range rs.Rules() {
		got = append(got, fmt.Sprint(rule.ID, " ", rule.Action, " ", rule.Priority, " ", rule.Category))
	}
	if want := "4 alert 3 |5 alert 3 |1 drop 1 Misc Attack, sort of|2 alert 4 Misc Attack, sort of"; strings.Join(got, "|") != want {
		t.Errorf("got %q, want %q", got, want)
	}

	_, report := compileWhole(t, compile.Source{Files: append(rulesToTune.files(), tuning.files()...), Tuning: tuning.files()[1:]}, nil)
	if len(report.Warnings) != 1 || !strings.HasPrefix(report.Warnings[0], "classification.config: found among the rules") {
		t.Errorf("the hints are %q", report.Warnings)
	}
}

func TestBadTuningIsAnErrorThatNamesItsLine(t *testing.T) {
	for _, test := range [][3]string{
		{"disable.conf", "1\nsid 2", `disable.conf:2: "sid 2" is not a sid`},
		{"disable.conf", "re:(", "disable.conf:1: "},
		{"disable.conf", "*", "disabled by tuning"},
		{"modify.conf", `1 "a" "\2"`, "modify.conf:1: the regex has no group"},
		{"modify.conf", `1 "a`, "missing closing quote"},
		{"modify.conf", strings.Repeat(`* ".+" "`+strings.Repeat(`\g<0>`, 200)+"\"\n", 5), "tuning takes more than"},
		{"threshold.config", "suppress gen_id 1, sig_id 1, track by_src, ip $NOBODY", "threshold.config:1: "},
		{"threshold.config", "threshold gen_id 1, sig_id 1, type limit, track by_src", "threshold.config:1: count"},
		{"classification.config", "config classification: a,b,high", `"high" is not a number`},
		{"notes.conf", "1", "not named as"},
	} {
		source := compile.Source{Files: rulesToTune.files(), Tuning: fileSet{test[0]: test[1]}.files()}
		if _, _, err := compile.Compile(t.Context(), source, compile.Options{}); !errors.Is(err, compile.ErrInvalid) || !strings.Contains(err.Error(), test[2]) {
			t.Errorf("%.60q: got %v, want %q", test[1], err, test[2])
		}
	}
}
