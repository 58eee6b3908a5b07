package command

import (
	"errors"
	"io"
	"os"
	"regexp"

	"github.com/spf13/cobra"

	"github.com/matchbound/matchbound/cmd/matchbound/internal/render"
	"github.com/matchbound/matchbound/cmd/matchbound/internal/scan"
	"github.com/matchbound/matchbound/cmd/matchbound/internal/traffic"
	"github.com/matchbound/matchbound/compile"
	"github.com/matchbound/matchbound/matcher"
)

var captureName = regexp.MustCompile(`(?i)\.(pcap|pcapng|cap)(\.gz|\.zst)?$`)

// addArguments sorts the paths that a shell made of "--rules *.rules" or "--traffic *.pcap".
func (f *checkFlags) addArguments(paths []string) {
	for _, path := range paths {
		if len(f.traffic) > 0 && captureName.MatchString(path) {
			f.traffic = append(f.traffic, path)
		} else {
			f.rules.paths = append(f.rules.paths, path)
		}
	}
}

// studyTraffic tells fail of the inputs that could not be read in full, and studies the rest.
func (f *checkFlags) studyTraffic(cmd *cobra.Command, src compile.Source, ruleset *matcher.Ruleset, fail func(error)) (*traffic.Profile, error) {
	ctx, options := cmd.Context(), f.rules.options
	if len(ruleset.Rules()) == 0 {
		return nil, errors.New("no rule was loaded, so the traffic was not scanned")
	}
	if options.Ceiling > 0 { // A scan cannot raise a ruleset's own.
		var err error
		options.Ceiling, options.Base = 0, ruleset
		if ruleset, _, err = compile.Compile(ctx, src, options); err != nil {
			return nil, err
		}
	}
	inputs := scan.List(f.traffic, fail, warner(cmd.ErrOrStderr()))
	replay := replayer{open: scan.Opener(ctx, cmd.InOrStdin()), copies: map[string]string{}}
	defer replay.removeCopies()
	for _, input := range inputs {
		if err := replay.prepare(input); err != nil {
			return nil, err
		}
	}
	progress := newProgress(cmd, nil)
	defer clearProgress(progress)
	study := traffic.Study{
		Ruleset: ruleset, Flows: f.flows, Inputs: inputs, Open: replay.reopen,
		Ceiling: f.rules.options.Ceiling, Progress: progress, Fail: fail,
	}
	return study.Run(ctx)
}

func clearProgress(progress *render.Progress) { _, _ = progress.Above(io.Discard).Write(nil) }

// replayer opens inputs many times, through temporary copies of those that can be read only once.
type replayer struct {
	open   func(path string) (io.ReadCloser, error)
	copies map[string]string
}

func (r replayer) prepare(input scan.Input) error {
	if !input.Live || r.copies[input.Path] != "" {
		return nil
	}
	from, err := r.open(input.Path)
	if err != nil {
		return err
	}
	defer func() { _ = from.Close() }()
	to, err := os.CreateTemp("", "matchbound-traffic-")
	if err != nil {
		return err
	}
	r.copies[input.Path] = to.Name()
	_, err = io.Copy(to, from)
	return errors.Join(err, to.Close())
}

func (r replayer) reopen(path string) (io.ReadCloser, error) {
	if copied, ok := r.copies[path]; ok {
		path = copied
	}
	return r.open(path)
}

func (r replayer) removeCopies() {
	for _, path := range r.copies {
		_ = os.Remove(path)
	}
}
