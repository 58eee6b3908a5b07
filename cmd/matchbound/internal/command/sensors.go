package command

import (
	"time"

	"github.com/spf13/cobra"

	"github.com/matchbound/matchbound/client"
	"github.com/matchbound/matchbound/cmd/matchbound/internal/render"
	pb "github.com/matchbound/matchbound/proto/matchbound/v1"
)

func newSensorsCommand() *cobra.Command {
	var format string
	cmd := serverCommand(&cobra.Command{Use: "sensors", Short: "List a server's sensors, with their rates, losses and last contact", Args: cobra.NoArgs},
		func(cmd *cobra.Command, c *client.Client, _ []string) error {
			response, err := pb.NewSensorsClient(c.Conn()).ListSensors(cmd.Context(), &pb.ListSensorsRequest{})
			if err != nil {
				return err
			}
			if format != "json" {
				return render.Sensors(cmd.OutOrStdout(), response.Sensors, time.Now())
			}
			for _, sensor := range response.Sensors {
				if err := render.Message(cmd.OutOrStdout(), sensor); err != nil {
					return err
				}
			}
			return nil
		})
	choiceVar(cmd, &format, "format", "form of the output", "text", "json")
	return cmd
}
