package command

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/matchbound/matchbound/cmd/matchbound/internal/render"
	"github.com/matchbound/matchbound/compile"
	"github.com/matchbound/matchbound/matcher"
	pb "github.com/matchbound/matchbound/proto/matchbound/v1"
)

// rulesetFlags name a ruleset: either files to compile here, or one on a server.
type rulesetFlags struct {
	rules   ruleFlags
	remote  remoteFlags
	ruleset string
}

func (f *rulesetFlags) register(cmd *cobra.Command) {
	f.rules.register(cmd)
	f.remote.register(cmd.Flags())
	cmd.Flags().StringVar(&f.ruleset, "ruleset", "", "`name` or digest of a ruleset on the server")
}

// isRemote says which of the two was asked for. What was typed wins over the environment.
func (f *rulesetFlags) isRemote(cmd *cobra.Command) (bool, error) {
	local, remote := typed(cmd, "rules"), typed(cmd, "server") || typed(cmd, "ruleset")
	if !local && !remote {
		local, remote = len(f.rules.paths) > 0, f.ruleset != ""
	}
	switch {
	case local == remote:
		return false, usageError(cmd, errors.New("give either --rules PATH, or --server ADDR and --ruleset NAME"))
	case remote && f.ruleset == "":
		return false, usageError(cmd, errors.New("--server needs --ruleset NAME"))
	}
	for _, name := range []string{"flow-depth", "max-body", "max-flows", "max-flow-memory"} {
		if remote && typed(cmd, name) {
			return false, usageError(cmd, fmt.Errorf("--%s is set by the server: give it to \"matchbound serve\"", name))
		}
	}
	for _, name := range []string{"vars", "tuning", "dialect", "literal-engine", "strict"} {
		if remote && typed(cmd, name) {
			return false, usageError(cmd, fmt.Errorf("--%s is fixed when a ruleset is uploaded: give it to \"matchbound push\"", name))
		}
	}
	return remote, nil
}

// lowerLimits asks a server for the budget and the ceiling that the flags give.
func (f *rulesetFlags) lowerLimits(cmd *cobra.Command, match *pb.MatchOptions) {
	if cmd.Flags().Changed("budget") {
		match.Budget = f.rules.options.Budget
	}
	match.Ceiling = f.rules.options.Ceiling
}

// localRuleset compiles the rules to match with, and says what it leaves out.
func (f *rulesetFlags) localRuleset(cmd *cobra.Command, match *pb.MatchOptions) (*matcher.Ruleset, *compile.Report, error) {
	ruleset, report, err := f.rules.compile(cmd)
	if err != nil {
		return nil, nil, err
	}
	warnOfSkipped(cmd, report)
	warnOfRefused(cmd, report)
	render.Warnings(cmd.ErrOrStderr(), report.Warnings)
	resolveDisabled(cmd, report, match)
	if len(ruleset.Rules()) == 0 {
		return nil, nil, errors.New("no rule was loaded, so nothing was scanned")
	}
	cmd.PrintErrln(render.Summary(report))
	return ruleset, report, nil
}

func registerDisabled(set *pflag.FlagSet, match *pb.MatchOptions) {
	set.StringSliceVar(&match.DisabledRules, "disable", nil, "`ids` of rules to switch off, separated by commas; gid:sid and file:line do too")
	set.StringSliceVar(&match.DisabledClasses, "disable-class", nil, "`classtypes` to switch off, separated by commas")
}
