package main

import (
	"encoding/json"
	"errors"
	"os"
	"os/exec"
	"regexp"
	"strconv"
)

// childVariable tells this program that it is measuring something for its parent.
const childVariable = "MATCHBOUND_BENCH_CHILD"

// The jobs of a child.
const (
	childResident = "resident"
	childFigure   = "figure"
)

// portableCases repeat other cases in a process whose vector code is switched off.
var portableCases = []benchmark{
	portableCase("sample-8", "literals/sample-8"),
	portableCase("sample-1000", "literals/sample-1000"),
	portableCase("et-open-literals", "literals/et-open"),
	portableCase("et-open-rules", "rules/et-open"),
}

// portableFigure is a figure on its way from a child.
type portableFigure struct {
	Ratio        float64
	Ours, Theirs string
}

func portableCase(name, original string) benchmark {
	return benchmark{"portable/" + name, tableResources, 0, func(l *lab) (figure, error) {
		output, err := l.child(childFigure, "^"+regexp.QuoteMeta(original)+"$", "GODEBUG=cpu.avx2=off")
		if err != nil {
			return figure{}, err
		}
		var f portableFigure
		err = json.Unmarshal(output, &f)
		return figure{f.Ratio, f.Ours, f.Theirs}, err
	}}
}

// child runs this program again, and returns what it printed.
func (l *lab) child(job, filter string, environment ...string) ([]byte, error) {
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	command := exec.Command(self, "-corpus", l.corpus, "-case", filter, "-quick="+strconv.FormatBool(l.quick))
	command.Env, command.Stderr = append(append(os.Environ(), childVariable+"="+job), environment...), os.Stderr
	return command.Output()
}

func runChild(job string, l *lab, chosen benchmark) error {
	switch job {
	case childResident:
		return reportResident(l)
	case childFigure:
		f, err := chosen.run(l)
		if err != nil {
			return err
		}
		return json.NewEncoder(os.Stdout).Encode(portableFigure{f.ratio, f.ours, f.theirs})
	}
	return errors.New(childVariable + " is for the benchmark's own use")
}
