package e2e

import (
	"fmt"
	"strings"
	"testing"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/matchbound/matchbound/client"
	"github.com/matchbound/matchbound/compile"
	"github.com/matchbound/matchbound/matcher"
	pb "github.com/matchbound/matchbound/proto/matchbound/v1"
)

// This file holds what the tests of the service share.

func check(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func wantStatus(tb testing.TB, what string, err error, code codes.Code, text string) {
	tb.Helper()
	if s := status.Convert(err); s.Code() != code || !strings.Contains(s.Message(), text) {
		tb.Errorf("%s: got %v, want %v with %q", what, err, code, text)
	}
}

// rounds returns the first number, or under -short the second.
func rounds(full, short int) int {
	if testing.Short() {
		return short
	}
	return full
}

// once is for a client that must not hide a failure by trying again.
var once = client.Options{RetryFor: -1}

func patternList(text string) compile.Source {
	return compile.Source{Files: []compile.File{{Name: "patterns.txt", Data: []byte(text)}}}
}

// marked returns a ruleset whose one rule has the id given, and matches "probe".
// The filler makes it long to store.
func marked(id string, filler int) compile.Source {
	return patternList(strings.Repeat("# ...\n", filler/6) + id + ":/probe/\n")
}

func upload(tb testing.TB, c *client.Client, name string, source compile.Source) (digest string) {
	tb.Helper()
	response, err := c.Upload(bounded(tb), name, source, client.UploadOptions{RequireAll: true})
	check(tb, err)
	return response.Ruleset.Digest
}

// markOf returns the id of the rule in a ruleset from marked.
func markOf(tb testing.TB, c *client.Client, ruleset string) (string, error) {
	response, err := c.Match(bounded(tb), ruleset, nil, &matcher.Payload{Data: []byte("probe")})
	if err != nil {
		return "", err
	}
	if len(response.Results[0].Matches) != 1 {
		return "", fmt.Errorf("ruleset %s answers %v", ruleset, response)
	}
	return response.Results[0].Matches[0].Rule, nil
}

func wantMark(tb testing.TB, c *client.Client, ruleset, want string) {
	tb.Helper()
	if got, err := markOf(tb, c, ruleset); got != want {
		tb.Fatalf("ruleset %s has rule %q (%v), want %q", ruleset, got, err, want)
	}
}

func awaitMark(tb testing.TB, c *client.Client, ruleset, want string) {
	tb.Helper()
	eventually(tb, "rule "+want, func() bool {
		got, err := markOf(tb, c, ruleset)
		check(tb, err)
		return got == want
	})
}

func api(c *client.Client) pb.MatcherClient { return pb.NewMatcherClient(c.Conn()) }

func probeRequest(ruleset string) *pb.MatchRequest {
	return &pb.MatchRequest{Ruleset: ruleset, Payloads: []*pb.Payload{{Data: []byte("probe")}}}
}

// costlyPattern has a high degree, and costlyPayload spends its whole budget.
const costlyPattern = `costly:/(\w+).*=.*\1!/` + "\n"

var costlyPayload = []byte(strings.Repeat("a", 700) + "=" + strings.Repeat("a", 700) + "z!")
