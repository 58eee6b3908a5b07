package keyword

import (
	"fmt"

	"github.com/matchbound/matchbound/internal/usertext"
)

// parseConfig accepts what switches off Suricata's logs of transactions, since there are none here.
func parseConfig(_ *Builder, value string) error {
	if subsystem, _ := Setting(value); subsystem != "logging" {
		return fmt.Errorf("%s is not supported: only logging is", usertext.Excerpt(subsystem))
	}
	return nil
}
