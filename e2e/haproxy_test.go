package e2e

import (
	"io"
	"net/http"
	"strings"
	"testing"
	"testing/iotest"
)

// startHAProxy runs the example, with replacements given as pairs.
func startHAProxy(tb testing.TB, flags []string, replacements ...string) *site {
	s := newSite(tb, "--spoe-listen", flags...)
	// The test machine may stall for longer than a site would wait.
	replacements = append(replacements, "timeout processing 1s", "timeout processing 30s", "timeout hello 2s", "timeout hello 30s")
	s.startProxy(s.configure([]string{"haproxy.cfg", "haproxy-spoe.conf"}, replacements...), program(tb, "haproxy"), "-db", "-f", "haproxy.cfg")
	return s
}

// smallBuffers lowers the example's three sizes, so that HAProxy shows 64 KiB of a body.
var smallBuffers = []string{"262144", "65536", "294912", "98304", "327680", "131072"}

// haproxyResponseBodies are the changes that docs/proxies.md gives for response bodies.
var haproxyResponseBodies = []string{
	"ticket=var(txn.matchbound.ticket)", `ticket=var(txn.matchbound.ticket)
args body=res.body,bytes(0,262144) body_size=res.body_size body_complete=internal.htx.has_eom streamed=var(txn.streamed)`,
	"http-response send-spoe-group", `http-response set-var(txn.streamed) bool(true) if { res.hdr(content-type) -m beg text/event-stream }
http-response wait-for-body time 10s unless { var(txn.streamed) -m bool }
http-response send-spoe-group`,
}

// chunked hides a body's length.
func chunked(body string) io.Reader { return iotest.HalfReader(strings.NewReader(body)) }

func TestHAProxyPassesAndBlocks(t *testing.T) {
	s := startHAProxy(t, nil)
	s.expect(headVisits()...)
	padding := strings.Repeat("x", 262144-len(scriptBody))
	s.expect(
		visit{name: "a match in the body", target: "/", body: strings.NewReader(scriptBody), want: http.StatusForbidden},
		visit{name: "a match across chunks", target: "/", body: iotest.OneByteReader(strings.NewReader(scriptBody)), want: http.StatusForbidden},
		visit{name: "a clean body of the largest size", target: "/", body: chunked(strings.Repeat("x", 262144)), want: http.StatusOK},
		visit{name: "a match at the end of that", target: "/", body: strings.NewReader(padding + scriptBody), want: http.StatusForbidden},
		visit{name: "a match in the response's head", target: debugPath, want: http.StatusForbidden},
		visit{name: "the response's body is not shown", target: keyPath, want: http.StatusOK},
	)
	if e := s.service.awaitEvent(queryRule); e.Alert.Action != "blocked" || e.SourceIP != "127.0.0.1" || e.DestPort == 0 || e.HTTP.URL != "" {
		t.Errorf("the block was logged as %+v", e)
	}
	if e := s.service.awaitEvent(scannerRule); e.Alert.Action != "allowed" {
		t.Errorf("the alert was logged as %+v", e)
	}
	s.service.awaitEvent(debugRule)
	if undecided := s.service.metric("matchbound_undecided_total"); undecided != 0 {
		t.Errorf("%v verdicts were undecided", undecided)
	}
	if log := s.service.log(); strings.Contains(log, "uninspected") || strings.Contains(log, "outdated") {
		t.Error("whole requests under the example were taken to hide something")
	}
}

func TestHAProxyFailsClosedWithTheServiceStopped(t *testing.T) {
	t.Parallel()
	s := startHAProxy(t, nil, "timeout processing 1s", "timeout processing 5s")
	s.expect(visit{name: "before", target: "/", want: http.StatusOK})
	s.service.stop()
	s.expect(visit{name: "after", target: "/", want: http.StatusServiceUnavailable})
}

func TestHAProxyFailsClosedOnAnAgentError(t *testing.T) {
	s := startHAProxy(t, []string{"--proxy-ruleset", "later"})
	s.expect(visit{name: "with no ruleset", target: "/", want: http.StatusServiceUnavailable})
	s.service.awaitLog(`cannot inspect an exchange.*later`)
	mustRun(t, "push", "--server", s.service.addr, "later", proxyRules)
	s.expect(visit{name: "once it is pushed", target: "/", want: http.StatusOK})

	s = startHAProxy(t, nil, "headers=req.hdrs_bin", "")
	s.expect(visit{name: "with an argument left out", target: "/", want: http.StatusServiceUnavailable})
	s.service.awaitLog(`the argument \W+headers\W+ is missing`)
}

func TestHAProxyFailsClosedOnACutOffBody(t *testing.T) {
	s := startHAProxy(t, nil, smallBuffers...)
	// The match lies past what HAProxy sends, and in the larger bodies past what it holds.
	for _, size := range []int{65536, 140_000} {
		body := strings.Repeat("x", size) + scriptBody
		s.expect(
			visit{name: "with a length", target: "/", body: strings.NewReader(body), want: http.StatusRequestEntityTooLarge},
			visit{name: "in chunks", target: "/", body: chunked(body), want: http.StatusRequestEntityTooLarge},
		)
	}
	s.service.awaitEvent("cut_off")
	s.service.awaitLog(`WARN.*HAProxy shows only 65536 bytes.*haproxy-spoe.conf.*--partial-bodies`)
	s.expect(visit{
		name: "with headers that leave the body less room than is sent", target: "/", want: http.StatusRequestEntityTooLarge,
		header: http.Header{"X-Padding": {strings.Repeat("x", 80_000)}}, body: chunked(strings.Repeat("x", 60_000) + scriptBody),
	})
}

func TestHAProxyPassRulesExemptLargeUploads(t *testing.T) {
	rules := writeFile(t, "pass.rules", `pass http any any -> any any (msg:"uploads"; http.uri; content:"/upload"; startswith; sid:1;)`)
	body := strings.Repeat("x", 270_000)
	startHAProxy(t, []string{"--rules", rules}).expect(
		visit{name: "with a length", target: "/upload", body: strings.NewReader(body), want: http.StatusOK},
		visit{name: "in chunks", target: "/upload", body: chunked(body), want: http.StatusOK},
		visit{name: "elsewhere", target: "/", body: chunked(body), want: http.StatusRequestEntityTooLarge},
	)
}

func TestHAProxyPolicies(t *testing.T) {
	large := func() io.Reader { return strings.NewReader(strings.Repeat("x", 270_000)) }
	startHAProxy(t, []string{"--on-undecided", "allow", "--block-actions", "drop,alert"}).expect(
		visit{name: "an undecided verdict", target: "/", body: large(), want: http.StatusOK},
		visit{name: "a match before the cut", target: "/", body: io.MultiReader(strings.NewReader(scriptBody), large()), want: http.StatusForbidden},
		visit{name: "an alert", target: "/", header: http.Header{"User-Agent": {scannerAgent}}, want: http.StatusForbidden},
		visit{name: "an action not listed", target: "/", header: http.Header{"X-Note": {jndiValue}}, want: http.StatusOK},
	)

	s := startHAProxy(t, []string{"--detect-only"})
	s.expect(
		visit{name: "a match", target: injectedQuery, want: http.StatusOK},
		visit{name: "an undecided verdict", target: "/", body: large(), want: http.StatusOK},
	)
	if e := s.service.awaitEvent(queryRule); e.Alert.Action != "allowed" {
		t.Errorf("the match was logged as %+v", e)
	}
	if count := s.service.metric(`matchbound_proxy_outcomes_total{adapter="spoe",outcome="would_block"}`); count != 2 {
		t.Errorf("%v exchanges would have been blocked, want 2", count)
	}
}

func TestHAProxyJoinsAResponseToItsRequest(t *testing.T) {
	rules := writeFile(t, "joined.rules", `
alert http any any -> any any (msg:"asked"; flow:to_server; http.uri; content:"marked"; flowbits:set,asked; flowbits:noalert; sid:1;)
drop http any any -> any any (msg:"answered"; flow:to_client; flowbits:isset,asked; http.response_body; content:"hello"; sid:2;)
`)
	s := startHAProxy(t, []string{"--rules", rules}, haproxyResponseBodies...)
	s.expect(visit{name: "no flowbit", target: "/", want: http.StatusOK}, visit{name: "a key", target: keyPath, want: http.StatusForbidden})
	if status, _ := httpGet(t, "http://"+s.front+"/marked"); status != http.StatusForbidden {
		t.Errorf("with the flowbit set, the status is %d", status)
	}
	s.service.awaitEvent(responseBodyRule)
	if status := s.send(upgradeRequest("websocket")); status != http.StatusSwitchingProtocols {
		t.Errorf("a WebSocket got %d", status)
	}
	head, err := http.Head("http://" + s.front)
	if err != nil {
		t.Fatal(err)
	}
	if _ = head.Body.Close(); head.StatusCode != http.StatusOK {
		t.Errorf("HEAD, whose answer has a length and no body, got %s", head.Status)
	}

	s = startHAProxy(t, nil, "response=bool(true)", "response=bool(false)")
	if status, _ := httpGet(t, "http://"+s.front); status != http.StatusForbidden {
		t.Errorf("with the request forgotten, the status is %d", status)
	}
	s.service.awaitEvent("evicted")
}

func TestHAProxyWithHTTP2(t *testing.T) {
	rules := writeFile(t, "origin.rules", `drop http any any -> any any (msg:"admin"; http.uri.raw; content:"/admin"; startswith; http.host; content:"127.0.0.1"; sid:1;)`)
	s := startHAProxy(t, []string{"--rules", rules})
	transport := &http.Transport{Protocols: new(http.Protocols)}
	transport.Protocols.SetUnencryptedHTTP2(true)
	defer transport.CloseIdleConnections()
	for _, v := range []visit{
		{target: "/", body: chunked("hello"), want: http.StatusOK},
		{target: "/", body: chunked(strings.Repeat("x", 65536)), want: http.StatusOK},
		{target: "/admin", want: http.StatusForbidden},
		{target: "/", body: chunked(scriptBody), want: http.StatusForbidden},
		{target: "/", body: chunked(strings.Repeat("x", 400_000) + scriptBody), want: http.StatusRequestEntityTooLarge},
	} {
		response, err := (&http.Client{Transport: transport}).Post("http://"+s.front+v.target, "text/plain", v.body)
		if err != nil {
			t.Fatal(err)
		}
		_ = response.Body.Close()
		if response.StatusCode != v.want {
			t.Errorf("%s over %s: status %d, want %d", v.target, response.Proto, response.StatusCode, v.want)
		}
	}
}
