package command

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/spf13/cobra"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/matchbound/matchbound/client"
	"github.com/matchbound/matchbound/cmd/matchbound/internal/render"
	"github.com/matchbound/matchbound/cmd/matchbound/internal/scan"
	"github.com/matchbound/matchbound/cmd/matchbound/internal/sense"
	"github.com/matchbound/matchbound/internal/usertext"
	pb "github.com/matchbound/matchbound/proto/matchbound/v1"
)

// greetingWait is how long a sensor waits for its server before it starts without it.
const greetingWait = 3 * time.Second

func (f *senseFlags) senseRemotely(cmd *cobra.Command, output *senseOutput) error {
	f.lowerLimits(cmd, &f.match)
	options := client.Options{
		ReuseResults: true,
		FailFast:     true,
		OnOutage:     onceForAllStreams(warnOfOutages(output.log)),
		DialOptions:  []grpc.DialOption{grpc.WithContextDialer(f.config.Exclusions.Dial)},
	}
	return f.remote.withOptions(options, func(c *client.Client) error {
		if err := f.greet(cmd, c); err != nil {
			return err
		}
		f.match.Sensor = f.config.Name
		f.config.Judge = func(name string) scan.Judge {
			options := proto.CloneOf(&f.match)
			options.CaptureInterface = name
			return scan.Remote(c, f.ruleset, options)
		}
		var refused, renamed sync.Once
		reporter := sense.NewReporter(func(ctx context.Context, reports []*pb.InterfaceReport) error {
			name, err := f.report(ctx, c, reports)
			switch {
			case err == nil && name != f.config.Name:
				renamed.Do(func() { output.warn(fmt.Errorf("the server knows this sensor as %q", name)) })
			case err != nil && !isOutage(err):
				refused.Do(func() { output.warn(fmt.Errorf("the server does not take this sensor's reports: %w", err)) })
			}
			return err
		})
		defer reporter.Close()
		f.config.Report = reporter.Report
		return f.sense(cmd, output)
	})
}

// report returns the name that the server knows the sensor by.
func (f *senseFlags) report(ctx context.Context, c *client.Client, reports []*pb.InterfaceReport) (string, error) {
	request := &pb.ReportSensorRequest{Sensor: f.config.Name, Ruleset: f.ruleset, Interfaces: reports}
	response, err := pb.NewSensorsClient(c.Conn()).ReportSensor(ctx, request)
	return response.GetSensor(), err
}

// greet fails if the server refuses the sensor's token, ruleset or name. A server
// that is away is no failure, since it may only be later to start.
func (f *senseFlags) greet(cmd *cobra.Command, c *client.Client) error {
	ctx, cancel := context.WithTimeout(cmd.Context(), greetingWait)
	defer cancel()
	response, err := c.Match(ctx, f.ruleset, &f.match)
	if isOutage(err) {
		cmd.PrintErrf("Warning: %s. The sensor starts without it.\n", usertext.Safe(inWords(err)))
		return nil
	} else if err != nil {
		return err
	}
	render.Warnings(cmd.ErrOrStderr(), response.Warnings)
	name, err := f.report(ctx, c, nil)
	switch {
	case err != nil: // A later report will tell why.
	case name != f.config.Name && cmd.Flags().Changed("sensor"):
		return fmt.Errorf("the server knows this client as %q, which may not be the sensor %q; change --sensor, or the server's token file", name, f.config.Name)
	default:
		f.config.Name = name
	}
	return nil
}

func isOutage(err error) bool {
	code := status.Code(err)
	return code == codes.Unavailable || code == codes.DeadlineExceeded
}

// onceForAllStreams passes on the start of the first stream's outage, and the end of the last one's.
func onceForAllStreams(tell func(cause error)) func(error) {
	var mu sync.Mutex
	inOutage := 0
	return func(cause error) {
		mu.Lock()
		defer mu.Unlock()
		before := inOutage
		if cause != nil {
			inOutage++
		} else {
			inOutage--
		}
		if before == 0 || inOutage == 0 {
			tell(cause)
		}
	}
}
