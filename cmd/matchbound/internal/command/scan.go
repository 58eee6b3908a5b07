package command

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"runtime"
	"slices"
	"sync"

	"github.com/spf13/cobra"

	"github.com/matchbound/matchbound/client"
	"github.com/matchbound/matchbound/cmd/matchbound/internal/render"
	"github.com/matchbound/matchbound/cmd/matchbound/internal/scan"
	"github.com/matchbound/matchbound/compile"
	"github.com/matchbound/matchbound/internal/usertext"
	"github.com/matchbound/matchbound/matcher"
	pb "github.com/matchbound/matchbound/proto/matchbound/v1"
)

type scanFlags struct {
	rulesetFlags
	format      string
	match       pb.MatchOptions
	flows       matcher.FlowLimits
	files       scan.Files
	failOnMatch bool
	readAhead   bool
}

// maxStreams is the most files that one scan has with a server at once.
const maxStreams = 8

var verdictFormats = map[string]func(io.Writer) func(*scan.Verdict) error{
	"text": render.VerdictText, "json": render.VerdictJSON, "eve": render.VerdictEVE,
}

func newScanCommand() *cobra.Command {
	flags := scanFlags{flows: matcher.DefaultFlowLimits()}
	cmd := &cobra.Command{
		Use:   "scan (--rules PATH | --server ADDR --ruleset NAME) INPUT...",
		Short: "Match captures and files against rules, here or on a server",
		Long: `Scan matches each INPUT and prints the matches, and the rules left undecided.

An INPUT is a pcap or pcapng capture (plain, gzip or zstd), whose flows are reassembled,
or any other file, of any size. Compressed and UTF-16 text is searched decoded too.
A folder stands for the files in it, and "-" for standard input. Without
--fail-on-match it exits with 0 whether or not anything matched.`,
		Example: `  matchbound scan --rules examples/starter.rules examples/payloads
  matchbound scan --rules emerging.rules.tar.gz --vars suricata.yaml --format eve traffic.pcap
  matchbound scan --server 127.0.0.1:7700 --ruleset main --format json traffic.pcap`,
		RunE: flags.run,
	}
	flags.register(cmd)
	choiceVar(cmd, &flags.format, "format", "output", "text", "json", "eve")
	set, match := cmd.Flags(), &flags.match
	set.BoolVar(&match.AllMatches, "all-matches", false, "report every match of a pattern, not only its leftmost")
	set.BoolVar(&match.Captures, "captures", false, "report the spans of a pattern's groups")
	set.BoolVar(&match.NoSpans, "no-spans", false, "report only which rules and patterns match, which is faster")
	set.BoolVar(&flags.files.Show, "show", false, "print the bytes of each match, up to 1 KiB")
	set.BoolVar(&flags.failOnMatch, "fail-on-match", false, "exit with 3 if anything matched")
	set.Uint32Var(&match.MaxMatches, "max-matches", 0, fmt.Sprintf("`number` of matches reported for one payload (default %d)", matcher.DefaultMaxMatches))
	set.StringVar(&match.Sensor, "sensor", "", "`name` for events, by which a server also lists this client as a sensor")
	registerDisabled(set, match)
	registerInspectionLimits(set, &flags.flows)
	return cmd
}

func (f *scanFlags) run(cmd *cobra.Command, paths []string) error {
	remote, err := f.isRemote(cmd)
	if err != nil {
		return err
	}
	if len(paths) == 0 {
		return usageError(cmd, errors.New("no input: name a capture, a file or a folder"))
	}
	// A shell turns "--rules *.rules" into one flag and many inputs.
	if at := slices.IndexFunc(paths, func(path string) bool { return filepath.Ext(path) == ".rules" }); at >= 0 {
		cmd.PrintErrf("%s is scanned as a payload. To load several rule files, repeat --rules or name their folder.\n", usertext.Safe(paths[at]))
	}
	f.match.Evidence, f.match.MatchedBytes = f.format == "eve", f.files.Show
	var failed failures
	inputs := scan.List(paths, func(err error) { failed = append(failed, err) }, warner(cmd.ErrOrStderr()))
	if len(inputs) == 0 {
		return failed
	}
	if !remote {
		judges, err := f.localJudges(cmd)
		if err != nil {
			return err
		}
		f.readAhead = len(judges) > 1 // A server works beside us anyway.
		return f.scan(cmd, judges, inputs, newProgress(cmd, inputs), failed)
	}
	f.lowerLimits(cmd, &f.match)
	progress := newProgress(cmd, inputs)
	options := client.Options{
		ReuseResults: true,
		FailFast:     slices.ContainsFunc(inputs, func(input scan.Input) bool { return input.Live }),
		OnOutage:     warnOfOutages(progress.Above(cmd.ErrOrStderr())),
	}
	return f.remote.withOptions(options, func(c *client.Client) error {
		checkDisabled(cmd, c, f.ruleset, &f.match)
		f.files.Directed = sync.OnceValue(func() bool {
			response, _ := c.Get(cmd.Context(), f.ruleset, nil) // With no answer, assume so.
			return hasDirections(compile.Dialect(response.GetRuleset().GetDialect()))
		})
		judges := slices.Repeat([]scan.Judge{scan.Remote(c, f.ruleset, &f.match)}, min(runtime.GOMAXPROCS(0), maxStreams))
		return f.scan(cmd, judges, inputs, progress, failed)
	})
}

// localJudges returns one for each core.
func (f *scanFlags) localJudges(cmd *cobra.Command) ([]scan.Judge, error) {
	ruleset, report, err := f.localRuleset(cmd, &f.match)
	if err != nil {
		return nil, err
	}
	f.files.Directed = func() bool { return hasDirections(report.Dialect) }
	judges := make([]scan.Judge, runtime.GOMAXPROCS(0))
	for i := range judges {
		judges[i] = scan.Local(ruleset, &f.match, f.flows)
	}
	return judges, nil
}

func hasDirections(dialect compile.Dialect) bool {
	return dialect != compile.DialectPatterns && dialect != compile.DialectWords
}

func newProgress(cmd *cobra.Command, inputs []scan.Input) *render.Progress {
	var total int64
	for _, input := range inputs {
		total += input.Size
	}
	var terminal io.Writer
	if render.IsTerminal(cmd.ErrOrStderr()) {
		terminal = cmd.ErrOrStderr()
	}
	return render.NewProgress(terminal, total)
}

// scan runs the job. It adds to failed, which has the inputs that could not be listed.
func (f *scanFlags) scan(cmd *cobra.Command, judges []scan.Judge, inputs []scan.Input, progress *render.Progress, failed failures) error {
	out := bufio.NewWriterSize(progress.Above(cmd.OutOrStdout()), 64<<10)
	printVerdict := verdictFormats[f.format](out)
	interactive := render.IsTerminal(cmd.OutOrStdout())
	log := progress.Above(cmd.ErrOrStderr())
	f.files.Warn = warner(log)
	job := scan.Job{
		Judge:        judges[0],
		MoreJudges:   judges[1:],
		Files:        &f.files,
		MaxPayload:   f.rules.options.MaxPayload,
		Open:         scan.Opener(cmd.Context(), cmd.InOrStdin()),
		Progress:     progress,
		OnlyFindings: f.format != "json", // Only that has a line for every payload.
		ReadAhead:    f.readAhead,
		Fail:         func(err error) { failed = append(failed, err) },
		Print: func(v *scan.Verdict) error {
			v.Sensor = f.match.Sensor
			// The reader of a live capture cannot wait for a full buffer.
			if err := printVerdict(v); err != nil || !interactive && !v.Live {
				return err
			}
			return out.Flush()
		},
	}
	err := job.Run(cmd.Context(), inputs)
	err = cmp.Or(err, out.Flush())

	if job.Totals.Unreadable > 0 {
		fmt.Fprintf(log, "%s could not be decoded, and went unscanned.\n", render.Plural(job.Totals.Unreadable, "packet"))
	}
	if job.Totals.Inputs+job.Totals.Payloads+job.Totals.Undecided > 0 {
		fmt.Fprintln(log, render.Totals(job.Totals))
	}
	if f.match.Ceiling > 0 && job.Totals.Payloads > 0 && job.Totals.Ceiling == 0 {
		fmt.Fprintln(log, "Warning: the server is of a release that has no ceilings, and has ignored --ceiling.")
	}
	if err != nil {
		failed = append(failed, err)
	}
	if len(failed) > 0 {
		return failed
	}
	if f.failOnMatch && job.Totals.Matches > 0 {
		return errMatched
	}
	return nil
}
