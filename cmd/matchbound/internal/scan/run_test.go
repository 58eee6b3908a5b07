package scan

import (
	"context"
	"io"
	"strings"
	"testing"

	"github.com/matchbound/matchbound/client"
	"github.com/matchbound/matchbound/compile"
	"github.com/matchbound/matchbound/matcher"
	"github.com/matchbound/matchbound/server"
)

// openFlow makes a session take each payload for the start of a flow that never ends.
type openFlow struct{ Session }

func (s openFlow) Send(v *Verdict, payload *matcher.Payload) error {
	payload.Flow = &matcher.Flow{ID: 1}
	return s.Session.Send(v, payload)
}

func TestTotalsHaveTheStepsOfCleanFlows(t *testing.T) {
	// The rule waits for the end of the body, and then does not match.
	const rule = `alert http any any -> any any (http.request_body; content:"a"; pcre:"/a\d*b$/"; sid:1;)`
	request := "POST / HTTP/1.1\r\nHost: h\r\nContent-Length: 9999\r\n\r\n" + strings.Repeat("a1b ", 100)
	src := compile.Source{Files: []compile.File{{Name: "a.rules", Data: []byte(rule)}}}
	ruleset, _, err := compile.Compile(t.Context(), src, compile.Options{})
	if err != nil {
		t.Fatal(err)
	}
	srv, err := server.Start(t.Context(), server.Config{Listen: []string{"127.0.0.1:0"}})
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = srv.Shutdown(t.Context()) }()
	c, err := client.New(srv.Addr(), client.Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = c.Close() }()
	if _, err := c.Upload(t.Context(), "x", src, client.UploadOptions{}); err != nil {
		t.Fatal(err)
	}

	for name, judge := range map[string]Judge{"here": Local(ruleset, nil, matcher.DefaultFlowLimits()), "on a server": Remote(c, "x", nil)} {
		var printed []*Verdict
		job := Job{
			Judge:      func(ctx context.Context, report func(*Verdict)) Session { return openFlow{judge(ctx, report)} },
			MaxPayload: len(request),
			Open:       func(string) (io.ReadCloser, error) { return io.NopCloser(strings.NewReader(request)), nil },
			Progress:   io.Discard,
			Fail:       func(err error) { t.Error(err) },
			Print: func(v *Verdict) error {
				printed = append(printed, v)
				return nil
			},
		}
		if err := job.Run(t.Context(), []Input{{Path: "request"}}); err != nil || len(printed) != 1 {
			t.Fatalf("%s: %d verdicts, %v", name, len(printed), err)
		}
		if total := job.Totals; total.Steps <= printed[0].Result.Steps || total.Steps > total.Bound {
			t.Errorf("%s: the payload took %d steps, and the totals are %+v", name, printed[0].Result.Steps, total)
		}
	}
}
