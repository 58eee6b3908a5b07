package command

import (
	"strings"
	"testing"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

func TestAnOutageIsNamedOnceHoweverItShows(t *testing.T) {
	for message, want := range map[string]string{
		`write: connection reset by peer`:                          "cannot reach the server: write: ",
		`connection error: desc = "transport: connection refused"`: "cannot reach the server: connection refused",
		`the server has not answered for 2s`:                       "the server has not answered",
	} {
		var log strings.Builder
		warnOfOutages(&log)(status.Error(codes.Unavailable, message))
		if got := log.String(); !strings.HasPrefix(got, "Warning: "+want) {
			t.Errorf("%s gave %q", message, got)
		}
	}
}
