package e2e

import (
	"bytes"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

var shellBlock = regexp.MustCompile("(?s)```sh\r?\n(.*?)```")

// TestTheManualsCommandsWork runs each matchbound line of a page's shell blocks,
// in order, in a folder that holds the examples. Only a server's port is changed.
func TestTheManualsCommandsWork(t *testing.T) {
	for page, least := range map[string]int{"README.md": 7, "docs/cli.md": 8, "docs/cost.md": 2} {
		t.Run(page, func(t *testing.T) {
			text, err := os.ReadFile(filepath.Join("..", page))
			if err != nil {
				t.Fatal(err)
			}
			reader := manualReader{t: t, folder: t.TempDir()}
			if err := os.CopyFS(filepath.Join(reader.folder, "examples"), os.DirFS("../examples")); err != nil {
				t.Fatal(err)
			}
			count := 0
			for _, block := range shellBlock.FindAllStringSubmatch(string(text), -1) {
				for line := range strings.Lines(block[1]) {
					if rest, ok := strings.CutPrefix(strings.TrimPrefix(line, "go run ./cmd/"), "matchbound "); ok {
						count++
						reader.follow(strings.Fields(rest))
					}
				}
			}
			if count < least {
				t.Errorf("found %d commands, want at least %d", count, least)
			}
		})
	}
}

type manualReader struct {
	t      *testing.T
	folder string
	// written is the address that the page serves on, and actual the one in use.
	written, actual string
}

func (r *manualReader) follow(args []string) {
	if redirect := slices.Index(args, ">"); redirect >= 0 {
		args = args[:redirect]
	}
	if args[0] == "serve" {
		address := &args[slices.Index(args, "--listen")+1]
		r.written, *address = *address, "127.0.0.1:0"
		cmd := serveCommand(r.t, args[1:]...)
		cmd.Dir = r.folder
		r.actual = startServerCommand(r.t, cmd).addr
		return
	}
	if flag := slices.Index(args, "--server"); flag >= 0 {
		if args[flag+1] != r.written {
			r.t.Fatalf("%q names a server that the page has not started", args)
		}
		args[flag+1] = r.actual
	}
	var stderr bytes.Buffer
	cmd := command(r.t, args...)
	cmd.Dir, cmd.Stderr = r.folder, &stderr
	if stdout, err := cmd.Output(); err != nil || len(stdout) == 0 {
		r.t.Errorf("%q printed %d bytes: %v\n%s", args, len(stdout), err, &stderr)
	}
}
