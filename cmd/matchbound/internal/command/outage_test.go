package command

import (
	"strings"
	"testing"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

func TestAnOutageIsNamedOnceHoweverItShows(t *testing.T) {
	for _, message := range []string{`write: connection reset by peer`, `connection error: desc = "transport: connection refused"`} {
		var log strings.Builder
		warnOfOutages(&log)(status.Error(codes.Unavailable, message))
		if got := log.String(); !strings.HasPrefix(got, "Warning: cannot reach the server: ") || strings.Count(got, "cannot reach") != 1 {
			t.Errorf("%s gave %q", message, got)
		}
	}
}
