package client_test

import (
	"context"
	"fmt"
	"log"

	"github.com/matchbound/matchbound/client"
	"github.com/matchbound/matchbound/compile"
	"github.com/matchbound/matchbound/matcher"
	"github.com/matchbound/matchbound/server"
)

// connect starts a server in this process, and uploads the ruleset "edge" to it.
func connect(ctx context.Context) (c *client.Client, stop func()) {
	srv, err := server.Start(ctx, server.Config{Listen: []string{"127.0.0.1:0"}})
	if err != nil {
		log.Fatal(err)
	}
	if c, err = client.New(srv.Addr(), client.Options{}); err != nil {
		log.Fatal(err)
	}
	rules := compile.File{Name: "local.rules", Data: []byte(`alert tcp any any -> any any (msg:"Password file"; content:"/etc/passwd"; sid:1;)`)}
	if _, err := c.Upload(ctx, "edge", compile.Source{Files: []compile.File{rules}}, client.UploadOptions{}); err != nil {
		log.Fatal(err)
	}
	return c, func() {
		_ = c.Close()
		_ = srv.Shutdown(ctx)
	}
}

func ExampleClient_Match() {
	ctx := context.Background()
	c, stop := connect(ctx)
	defer stop()

	response, err := c.Match(ctx, "edge", nil, &matcher.Payload{Data: []byte("cat /etc/passwd")})
	if err != nil {
		fmt.Println(err)
		return
	}
	result := response.Results[0]
	for _, match := range result.Matches {
		fmt.Printf("%s at [%d, %d)\n", match.Message, match.Start, match.End)
	}
	fmt.Println("within its bound:", result.Steps <= result.Bound)
	// Output:
	// Password file at [4, 15)
	// within its bound: true
}

func ExampleClient_Stream() {
	ctx := context.Background()
	c, stop := connect(ctx)
	defer stop()

	stream := c.Stream(ctx, "edge", nil, func(answer client.Answer) {
		switch {
		case answer.Err != nil:
			fmt.Printf("payload %d has no verdict: %v\n", answer.ID, answer.Err)
		case answer.Ended != nil:
			fmt.Printf("flow %d ended with %d matches\n", answer.Ended.Flow.Id, len(answer.Ended.Matches))
		default:
			fmt.Printf("payload %d: %d matched, %d undecided\n", answer.ID, len(answer.Result.Matches), len(answer.Result.Undecided))
		}
	})
	// The payloads of one flow are joined, so a match can span them.
	flow := &matcher.Flow{ID: 1}
	for id, segment := range []string{"cat /etc/pa", "sswd"} {
		if err := stream.Send(uint64(id), &matcher.Payload{Data: []byte(segment), Flow: flow, End: id == 1}); err != nil {
			break // Close says why
		}
	}
	if err := stream.Close(); err != nil {
		fmt.Println(err)
	}
	// Output:
	// payload 0: 0 matched, 0 undecided
	// payload 1: 1 matched, 0 undecided
}
