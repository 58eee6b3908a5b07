package command

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/matchbound/matchbound/cache"
	"github.com/matchbound/matchbound/client"
	"github.com/matchbound/matchbound/cmd/matchbound/internal/render"
	pb "github.com/matchbound/matchbound/proto/matchbound/v1"
)

// serverCommand completes a command that talks to a server, and whose first
// argument, if it has one, names a ruleset.
func serverCommand(cmd *cobra.Command, run func(cmd *cobra.Command, c *client.Client, args []string) error) *cobra.Command {
	var remote remoteFlags
	remote.registerWithDefault(cmd.Flags())
	checkArgs := cmd.Args
	cmd.Args = func(cmd *cobra.Command, args []string) error {
		if err := checkArgs(cmd, args); err != nil {
			return usageError(cmd, fmt.Errorf("expected: %s", cmd.UseLine()))
		}
		return nil
	}
	cmd.ValidArgsFunction = cobra.NoFileCompletions
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		return remote.with(func(c *client.Client) error { return run(cmd, c, args) })
	}
	return cmd
}

func newListCommand() *cobra.Command {
	var format string
	cmd := serverCommand(&cobra.Command{Use: "list", Short: "List a server's rulesets", Args: cobra.NoArgs},
		func(cmd *cobra.Command, c *client.Client, _ []string) error {
			names, err := c.List(cmd.Context())
			if err != nil {
				return err
			}
			if format != "json" {
				return render.Names(cmd.OutOrStdout(), names)
			}
			for _, name := range names {
				if err := render.Message(cmd.OutOrStdout(), name); err != nil {
					return err
				}
			}
			return nil
		})
	choiceVar(cmd, &format, "format", "form of the output", "text", "json")
	return cmd
}

func newInspectCommand() *cobra.Command {
	var format string
	cmd := serverCommand(&cobra.Command{
		Use:   "inspect NAME|DIGEST",
		Short: "Show a server's ruleset: its versions, cost, engines, and the rules that are not ok",
		Args:  cobra.ExactArgs(1),
	}, func(cmd *cobra.Command, c *client.Client, args []string) error {
		response, err := c.Get(cmd.Context(), args[0], nil)
		if err != nil {
			return err
		}
		if format == "json" {
			return render.Message(cmd.OutOrStdout(), response)
		}
		return render.Inspection(cmd.OutOrStdout(), response)
	})
	choiceVar(cmd, &format, "format", "form of the output; json has every rule and artifact", "text", "json")
	return cmd
}

func newRollbackCommand() *cobra.Command {
	return serverCommand(&cobra.Command{
		Use:   "rollback NAME [DIGEST]",
		Short: "Move a name back to its previous version, or to the one given",
		Long: `Rollback moves a name to the version uploaded before the one in use, and prints
its digest. DIGEST picks any version that "matchbound inspect NAME" lists; its
first digits are enough.`,
		Args: cobra.RangeArgs(1, 2),
	}, func(cmd *cobra.Command, c *client.Client, args []string) error {
		digest := ""
		if len(args) == 2 {
			digest = args[1]
		}
		if digest != "" && !cache.IsDigest(digest) {
			names, err := c.List(cmd.Context())
			if err != nil {
				return err
			}
			if digest, err = completeDigest(names, args[0], digest); err != nil {
				return err
			}
		}
		name, err := c.Rollback(cmd.Context(), args[0], digest)
		if err != nil {
			return err
		}
		_, err = fmt.Fprintln(cmd.OutOrStdout(), name.Digest)
		return err
	})
}

// completeDigest returns the one version of a name that begins with start.
func completeDigest(names []*pb.NamedRuleset, name, start string) (string, error) {
	var found []string
	for _, named := range names {
		for _, version := range named.Versions {
			if named.Name == name && strings.HasPrefix(version.Digest, "sha256:"+strings.TrimPrefix(start, "sha256:")) {
				found = append(found, version.Digest)
			}
		}
	}
	if len(found) != 1 {
		return "", fmt.Errorf("%d versions of %q begin with %q; \"matchbound inspect %s\" lists them", len(found), name, start, name)
	}
	return found[0], nil
}

func newDeleteCommand() *cobra.Command {
	return serverCommand(&cobra.Command{
		Use:   "delete NAME|DIGEST",
		Short: "Delete a name with all its versions, or one version that is not in use",
		Args:  cobra.ExactArgs(1),
	}, func(cmd *cobra.Command, c *client.Client, args []string) error {
		if err := c.Delete(cmd.Context(), args[0]); err != nil {
			return err
		}
		fmt.Fprintf(cmd.ErrOrStderr(), "deleted %s\n", args[0])
		return nil
	})
}
