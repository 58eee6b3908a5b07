package command

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"os"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/matchbound/matchbound/cmd/matchbound/internal/scan"
	"github.com/matchbound/matchbound/cmd/matchbound/internal/sense"
	"github.com/matchbound/matchbound/cmd/matchbound/internal/sense/ring"
	"github.com/matchbound/matchbound/internal/service/sensing"
	"github.com/matchbound/matchbound/matcher"
	pb "github.com/matchbound/matchbound/proto/matchbound/v1"
)

const (
	senseCeiling = 64
	// senseRetryFor outlasts a restart of the server. Meanwhile the buffer is the limit.
	senseRetryFor = 5 * time.Minute
	// mostDefaultWorkers is more than one interface's reader can keep busy.
	mostDefaultWorkers = 16
	mostWorkers        = 1024
)

type senseFlags struct {
	rulesetFlags
	config                  sense.Config
	ring                    ring.Config
	match                   pb.MatchOptions
	flows                   matcher.FlowLimits
	networks, ports         []string
	format, eveLog, metrics string
}

func newSenseCommand() *cobra.Command {
	f := senseFlags{flows: matcher.DefaultFlowLimits(), config: sense.Config{Buffer: 256 << 20}, ring: ring.Config{Size: 64 << 20}}
	cmd := &cobra.Command{
		Use:   "sense --interface NAME (--rules PATH | --server ADDR --ruleset NAME)",
		Short: "Match live traffic against rules, here or on a server",
		Long: `Sense captures on network interfaces, and prints the matches, the rules left
undecided, and the number of packets that it could not judge. On SIGTERM or SIGINT
it ends its flows, judges what it still holds, and exits with 0.

It needs Linux, and the capability CAP_NET_RAW.`,
		Example: `  matchbound sense --interface eth1 --rules emerging.rules.tar.gz --vars suricata.yaml --eve-log eve.json
  matchbound sense --interface eth1 --server engine:7700 --ruleset main --sensor dmz --token-file token --tls`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return f.run(cmd) },
	}
	flags, config := cmd.Flags(), &f.config
	flags.SortFlags = false
	flags.StringSliceVar(&config.Interfaces, "interface", nil, "`names` of the interfaces to capture on; may be repeated")
	flags.StringVar(&config.Name, "sensor", "", "`name` of this sensor in events (default that of its token, or else the host name)")
	flags.StringSliceVar(&f.networks, "exclude-net", nil, "leave out flows from or to these addresses and `networks`")
	flags.StringSliceVar(&f.ports, "exclude-port", nil, "leave out flows from or to these `ports`, such as 873,5900-5910")
	flags.BoolVar(&f.ring.Promiscuous, "promiscuous", true, "capture the frames that are for other machines too")
	choiceVar(cmd, &f.format, "format", "output", "eve", "text", "json")
	flags.StringVar(&f.eveLog, "eve-log", "", "append the output to this `file`, reopened on SIGHUP (default standard output)")
	flags.BoolVar(&f.match.MatchedBytes, "show", false, "add the bytes of each match, up to 1 KiB, in the server's log too")
	flags.StringVar(&f.metrics, "metrics-listen", "", "HTTP `address` for /metrics, /healthz and /readyz")

	f.register(cmd)
	setDefault(cmd, "ceiling", strconv.Itoa(senseCeiling)).Usage = "enforce this `rate` of steps for each byte sent, or 0 for none; what is unfinished then is undecided"
	setDefault(cmd, "retry-for", senseRetryFor.String())
	registerDisabled(flags, &f.match)

	flags.IntVar(&config.Workers, "workers", 0, fmt.Sprintf("`number` of cores or streams for each interface (default one for each core, up to %d)", mostDefaultWorkers))
	choiceVar(cmd, &config.Spread, "spread-by", "what stays on one worker", sense.ByClient, sense.ByFlow)
	flags.Var((*byteSize)(&f.ring.Size), "ring-size", "memory in which the kernel holds each interface's packets")
	flags.Var((*byteSize)(&config.Buffer), "buffer-size", "most memory for what waits to be judged, as when the server is away")
	flags.DurationVar(&f.flows.Idle, "flow-idle", f.flows.Idle, "how long a silent flow is kept")
	flags.Var((*byteSize)(&f.flows.MaxBytes), "max-flow-memory", "most memory for the flows of a worker")
	flags.IntVar(&f.flows.MaxFlows, "max-flows", f.flows.MaxFlows, "most open flows of a worker")
	registerInspectionLimits(flags, &f.flows)
	flags.DurationVar(&config.Drain, "drain-timeout", 20*time.Second, "how long to go on judging after SIGTERM")
	return cmd
}

func (f *senseFlags) run(cmd *cobra.Command) error {
	remote, err := f.isRemote(cmd)
	if err != nil {
		return err
	}
	if err := f.complete(); err != nil {
		return usageError(cmd, err)
	}
	f.match.Evidence = f.format == "eve"
	// What is quick to fail comes before the compiling of rules.
	for _, name := range f.config.Interfaces {
		if err := ring.Check(name); err != nil {
			return err
		}
	}
	output, err := f.openOutput(cmd)
	if err != nil {
		return err
	}
	defer output.close()
	if remote {
		return f.senseRemotely(cmd, output)
	}
	ruleset, _, err := f.localRuleset(cmd, &f.match)
	if err != nil {
		return err
	}
	options := scan.MatcherOptions(ruleset, &f.match)
	options.Hosts = matcher.NewHostTable(0)
	f.config.Judge = func(string) scan.Judge { return scan.LocalWith(ruleset, options, f.flows) }
	return f.sense(cmd, output)
}

func (f *senseFlags) sense(cmd *cobra.Command, output *senseOutput) error {
	f.config.Print = output.print
	f.config.Open = func(name string, dropped func(uint64)) (sense.Source, error) {
		config := f.ring
		config.Interface, config.OnDrop = name, dropped
		config.OnLink = func(up bool) { output.noteLink(name, up) }
		return ring.Open(config)
	}
	sensor, err := sense.Start(f.config)
	if err != nil {
		return err
	}
	output.begin(sensor, &f.config)
	err = sensor.Run(cmd.Context())
	output.sumUp(sensor)
	return err
}

// complete checks the flags, and fills in the sensor's configuration.
func (f *senseFlags) complete() error {
	config := &f.config
	for i, name := range config.Interfaces {
		config.Interfaces[i] = strings.TrimSpace(name)
	}
	slices.Sort(config.Interfaces)
	config.Interfaces = slices.Compact(config.Interfaces)
	config.Workers, config.Idle = cmp.Or(config.Workers, min(runtime.GOMAXPROCS(0), mostDefaultWorkers)), f.flows.Idle
	const leastShare = 64 << 10
	switch least := byteSize(leastShare * config.Workers * len(config.Interfaces)); {
	case len(config.Interfaces) == 0:
		return errors.New("no interface: give --interface NAME")
	case config.Workers < 1 || config.Workers > mostWorkers:
		return fmt.Errorf("--workers must be from 1 to %d", mostWorkers)
	case config.Buffer < int(least):
		return fmt.Errorf("--buffer-size must be at least %s, which is 64KiB for each worker", &least)
	case f.ring.Size < ring.MinSize || f.ring.Size > math.MaxInt32:
		return errors.New("--ring-size must be at least 1MiB, and under 2GiB")
	case config.Idle <= 0 || config.Drain < 0:
		return errors.New("--flow-idle must be above 0, and --drain-timeout at least 0")
	}
	if config.Name == "" {
		host, _ := os.Hostname()
		config.Name = cmp.Or(host, "sensor")
	}
	for _, name := range append([]string{config.Name}, config.Interfaces...) {
		if err := sensing.CheckName(name); err != nil {
			return err
		}
	}
	var err error
	config.Exclusions, err = parseExclusions(f.networks, f.ports)
	return err
}

func parseExclusions(networks, ports []string) (*sense.Exclusions, error) {
	exclusions := &sense.Exclusions{}
	for _, text := range networks {
		network, err := parseNetwork(strings.TrimSpace(text))
		if err != nil {
			return nil, fmt.Errorf("--exclude-net: %q is not an address or a network such as 10.0.0.0/8", text)
		}
		exclusions.Networks = append(exclusions.Networks, network)
	}
	for _, text := range ports {
		from, to, isRange := strings.Cut(text, "-")
		if !isRange {
			to = from
		}
		first, firstErr := strconv.ParseUint(strings.TrimSpace(from), 10, 16)
		last, lastErr := strconv.ParseUint(strings.TrimSpace(to), 10, 16)
		// Port 0 would cover ICMP and all else that has no ports.
		if firstErr != nil || lastErr != nil || first == 0 || first > last {
			return nil, fmt.Errorf("--exclude-port: %q is not a port from 1 to 65535, or a range such as 5900-5910", text)
		}
		exclusions.Ports = append(exclusions.Ports, sense.PortRange{First: uint16(first), Last: uint16(last)})
	}
	return exclusions, nil
}
