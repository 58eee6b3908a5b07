package command

import (
	"context"
	"fmt"
	"net/http"
	"time"

	"github.com/spf13/cobra"
	healthpb "google.golang.org/grpc/health/grpc_health_v1"

	"github.com/matchbound/matchbound/client"
)

func newHealthCommand() *cobra.Command {
	var remote remoteFlags
	var url string
	var timeout time.Duration
	cmd := &cobra.Command{
		Use:   "health",
		Short: "Exit with 0 if a server is serving, for a container's health check",
		Example: `  matchbound health
  matchbound health --url http://127.0.0.1:7790/readyz`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			ctx, cancel := context.WithTimeout(cmd.Context(), timeout)
			defer cancel()
			var err error
			if url != "" {
				err = probeHTTP(ctx, url)
			} else {
				err = remote.with(func(c *client.Client) error { return probeGRPC(ctx, c) })
			}
			if err == nil {
				fmt.Fprintln(cmd.OutOrStdout(), "serving")
			}
			return err
		},
	}
	remote.registerWithDefault(cmd.Flags())
	cmd.Flags().StringVar(&url, "url", "", "ask this `URL` of the metrics listener instead, which needs no certificate")
	cmd.Flags().DurationVar(&timeout, "timeout", 3*time.Second, "how long to wait for the answer")
	return cmd
}

func probeGRPC(ctx context.Context, c *client.Client) error {
	response, err := healthpb.NewHealthClient(c.Conn()).Check(ctx, &healthpb.HealthCheckRequest{})
	if err == nil && response.Status != healthpb.HealthCheckResponse_SERVING {
		return fmt.Errorf("the server's health is %s", response.Status)
	}
	return err
}

func probeHTTP(ctx context.Context, url string) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return err
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return err
	}
	_ = response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return fmt.Errorf("%s answers %s", url, response.Status)
	}
	return nil
}
