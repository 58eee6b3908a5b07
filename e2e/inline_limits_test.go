package e2e

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/matchbound/matchbound/client"
	"github.com/matchbound/matchbound/matcher"
)

func TestInlineGivesUpOnASilentApplication(t *testing.T) {
	t.Parallel()
	const timeout = 500 * time.Millisecond
	s := startInline(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		switch r.URL.Path {
		case "/half":
			w.Header().Set("Content-Length", "100")
			_ = http.NewResponseController(w).Flush()
		case "/events":
			w.Header().Set("Content-Type", "text/event-stream")
			_ = http.NewResponseController(w).Flush()
			time.Sleep(2 * timeout)
			_, _ = io.WriteString(w, "late")
			return
		}
		<-r.Context().Done()
	}), "--upstream-timeout", timeout.String())
	for _, path := range []string{"/nothing", "/half"} {
		got := fetch(t, new(http.Transport), "http://"+s.front+path, "text/plain", strings.NewReader("x"))
		_ = got.Body.Close()
		if got.StatusCode != http.StatusGatewayTimeout {
			t.Errorf("%s got %s", path, got.Status)
		}
	}
	s.service.awaitLog("see --upstream-timeout")
	events := fetch(t, new(http.Transport), "http://"+s.front+"/events", "text/plain", nil)
	defer func() { _ = events.Body.Close() }()
	if got, err := io.ReadAll(events.Body); err != nil || string(got) != "late" {
		t.Errorf("a stream that pauses gave %q, %v", got, err)
	}
}

// Many clients send all of a body before they read the answer.
func TestInlineAnswersAClientThatIsStillSending(t *testing.T) {
	t.Parallel()
	s := startInline(t, nil, "--max-body", "1KiB")
	body := bytes.Repeat([]byte("x"), 16<<20)
	for _, connection := range []string{"close", "keep-alive"} {
		conn, err := net.Dial("tcp", s.front)
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { _ = conn.Close() })
		if _, err := fmt.Fprintf(conn, "POST / HTTP/1.1\r\nHost: a\r\nConnection: %s\r\nContent-Length: %d\r\n\r\n%s", connection, len(body), body); err != nil {
			t.Fatalf("%s: %v", connection, err)
		}
		response, err := http.ReadResponse(bufio.NewReader(conn), nil)
		if err != nil || response.StatusCode != http.StatusRequestEntityTooLarge {
			t.Fatalf("%s: got %v, %v", connection, response, err)
		}
		_ = response.Body.Close()
	}
}

func TestInlineBodiesGetWhatFlowsLeaveOfTheMemory(t *testing.T) {
	t.Parallel()
	s := startInline(t, nil, "--max-total-flow-memory", "1MiB")
	large := func(want int) visit {
		return visit{name: "four fifths of the memory", target: "/", body: strings.NewReader(strings.Repeat("x", 200<<10)), want: want}
	}
	s.expect(large(http.StatusOK))
	answers := make(chan client.Answer, 8)
	stream := dial(t, s.service.addr, client.Options{}).Stream(bounded(t), "", nil, func(answer client.Answer) { answers <- answer })
	t.Cleanup(func() { _ = stream.Close() })
	unfinished := "POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 900000\r\n\r\n" + strings.Repeat("x", 200<<10)
	if err := stream.Send(1, &matcher.Payload{Flow: &matcher.Flow{ID: 1}, Data: []byte(unfinished)}); err != nil {
		t.Fatal(err)
	}
	if answer := <-answers; answer.Err != nil {
		t.Fatal(answer.Err)
	}
	s.expect(large(http.StatusServiceUnavailable))
}

func TestAProxyWarnsOfACeilingTooLowForSecLang(t *testing.T) {
	t.Parallel()
	rules := writeFile(t, "web.conf", "SecRuleEngine On\nSecRule ARGS \"@contains x\" \"id:1,deny\"\n")
	startServer(t, "--rules", rules, "--ceiling", "64", "--ext-proc").awaitLog("too low for the Core Rule Set")
}
