// Package command holds the commands of the matchbound binary: their flags,
// and the calls that join the libraries to the printers.
package command

import (
	"context"
	"errors"
	"fmt"
	"io"
	"runtime/debug"
	"strings"

	"github.com/spf13/cobra"

	"github.com/matchbound/matchbound/internal/usertext"
)

// The exit statuses.
const (
	exitDone     = 0
	exitRejected = 1
	exitError    = 2
	exitMatched  = 3
)

// errRejected, wrapped, says that the job was done and found rules at fault.
var errRejected = errors.New("rules failed the check")

// errMatched says that the job was done, and that --fail-on-match has met a match.
var errMatched = errors.New("something matched")

// Process is all that a command sees of its process.
type Process struct {
	// Version is empty unless the linker set it.
	Version        string
	Args           []string
	Stdin          io.Reader
	Stdout, Stderr io.Writer
	Getenv         func(name string) string
}

// Run runs the command that the arguments name, and returns the exit status.
func Run(ctx context.Context, p Process) int {
	root := newRootCommand(p)
	err := root.ExecuteContext(ctx)
	if err == nil {
		return exitDone
	}
	if errors.Is(err, errMatched) {
		return exitMatched
	}
	if errors.Is(err, context.Canceled) && ctx.Err() != nil {
		err = errors.New("interrupted")
	}
	for _, failure := range each(err) {
		prefix := "matchbound: "
		for line := range strings.Lines(strings.TrimSpace(inWords(failure))) {
			fmt.Fprintln(p.Stderr, prefix+usertext.Safe(strings.TrimSpace(line)))
			prefix = "  "
		}
	}
	if errors.Is(err, errRejected) {
		return exitRejected
	}
	return exitError
}

// failures are errors that have nothing to do with each other, such as those of
// two inputs. Each is reported by itself.
type failures []error

func (f failures) Error() string { return errors.Join(f...).Error() }

func (f failures) Unwrap() []error { return f }

func each(err error) []error {
	if several, ok := errors.AsType[failures](err); ok {
		return several
	}
	return []error{err}
}

func newRootCommand(p Process) *cobra.Command {
	root := &cobra.Command{
		Use:   "matchbound",
		Short: "Match payloads against detection rules, with a known worst-case cost",
		Long: `Matchbound checks network traffic, web requests and files against Suricata, Snort and
ModSecurity rules and lists of regexes, and says what each can cost. Start with "matchbound demo".

Every flag can be set in the environment: --max-payload is MATCHBOUND_MAX_PAYLOAD.
The exit status is 0 when the job was done, 1 when rules failed a check, 2 on an error,
and 3 when "scan --fail-on-match" found a match.`,
		Version:       versionOf(p.Version),
		SilenceErrors: true,
		SilenceUsage:  true,
		PersistentPreRunE: func(cmd *cobra.Command, _ []string) error {
			return applyEnvironment(cmd.Flags(), p.Getenv)
		},
	}
	root.SetArgs(append([]string{}, p.Args...))
	root.SetIn(p.Stdin)
	root.SetOut(p.Stdout)
	root.SetErr(p.Stderr)
	root.SetVersionTemplate("matchbound {{.Version}}\n")
	root.SetFlagErrorFunc(usageError)
	root.AddCommand(newDemoCommand(), newCheckCommand(), newExplainCommand(), newScanCommand(), newSenseCommand())
	root.AddCommand(newServeCommand(), newPushCommand(), newListCommand(), newInspectCommand(), newRollbackCommand(), newDeleteCommand(), newSensorsCommand(), newHealthCommand())
	return root
}

// usageError adds a pointer to the command's help.
func usageError(cmd *cobra.Command, err error) error {
	return fmt.Errorf("%w\nSee \"%s --help\".", err, cmd.CommandPath()) //nolint:staticcheck,revive // The second line is a sentence for the user.
}

func versionOf(linked string) string {
	if linked != "" {
		return linked
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}
