package matcher_test

import (
	"context"
	"fmt"
	"log"

	"github.com/matchbound/matchbound/compile"
	"github.com/matchbound/matchbound/matcher"
)

// A rule matches across the payloads of a flow.
func Example() {
	const rule = `alert http any any -> any any (msg:"Password file"; http.uri; content:"/etc/passwd"; sid:1;)`
	ctx := context.Background()
	ruleset, _, err := compile.Compile(ctx, compile.Source{Files: []compile.File{{Name: "local.rules", Data: []byte(rule)}}}, compile.Options{})
	if err != nil {
		log.Fatal(err)
	}

	var scanner matcher.Scanner
	options := &matcher.Options{Flows: matcher.NewFlowTable(matcher.FlowLimits{})}
	for _, segment := range []string{"GET /files/../etc/pa", "%73swd HTTP/1.1\r\n\r\n"} {
		result, err := scanner.Scan(ctx, ruleset, &matcher.Payload{Data: []byte(segment), Flow: &matcher.Flow{ID: 1}}, options)
		if err != nil {
			log.Fatal(err)
		}
		for _, match := range result.Matches {
			fmt.Println(match.Rule.Message, "in", match.Buffer, "at", match.Start, "to", match.End)
		}
	}
	// Output: Password file in http.uri at 0 to 11
}
