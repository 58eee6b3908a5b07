package e2e

import (
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"sync"
	"testing"
	"time"

	"google.golang.org/grpc/codes"

	"github.com/matchbound/matchbound/client"
	"github.com/matchbound/matchbound/compile"
)

// uploader uploads versions 1, 2, ... of one name, until the server dies.
type uploader struct {
	name string
	// sent is the last version begun, and acknowledged the digests of those confirmed.
	sent, lastAcknowledged int
	acknowledged           map[string]int
}

func (u *uploader) run(t *testing.T, c *client.Client, progress chan<- struct{}) {
	for {
		u.sent++
		response, err := c.Upload(t.Context(), u.name, marked(u.mark(u.sent), u.sent%3*50_000), client.UploadOptions{})
		if err != nil {
			wantStatus(t, "an upload to a killed server", err, codes.Unavailable, "")
			return
		}
		u.acknowledged[response.Ruleset.Digest], u.lastAcknowledged = u.sent, u.sent
		select {
		case progress <- struct{}{}:
		default:
		}
	}
}

func (u *uploader) mark(version int) string { return fmt.Sprint(u.name, "-", version) }

// verify checks that the name is at its last acknowledged version, or at one
// that was in flight at a kill, and that nothing acknowledged is gone.
func (u *uploader) verify(t *testing.T, c *client.Client) {
	for digest, version := range u.acknowledged {
		wantMark(t, c, digest, u.mark(version))
	}
	got, err := markOf(t, c, u.name)
	for version := u.lastAcknowledged; version <= u.sent; version++ {
		if got == u.mark(version) || version == 0 && got == "" {
			return
		}
	}
	t.Fatalf("%s is at %q (%v), and version %d was acknowledged", u.name, got, err, u.lastAcknowledged)
}

func TestKillsDuringUploadsLoseNothing(t *testing.T) {
	t.Parallel()
	dir, random := t.TempDir(), rand.New(rand.NewPCG(6, 1))
	flags := []string{"--data-dir", dir, "--keep-versions", "10000"}
	var uploaders []*uploader
	for _, name := range []string{"a", "b", "c"} {
		uploaders = append(uploaders, &uploader{name: name, acknowledged: map[string]int{}})
	}
	kills, midWrite := rounds(50, 8), 0
	for range kills {
		s := startServer(t, flags...)
		c := dial(t, s.addr, once)
		progress := make(chan struct{}, 1)
		var group sync.WaitGroup
		for _, u := range uploaders {
			// All versions are checked once, at the end; the name every time.
			(&uploader{u.name, u.sent, u.lastAcknowledged, nil}).verify(t, c)
			group.Go(func() { u.run(t, c, progress) })
		}
		eventually(t, "an upload", func() bool { return len(progress) > 0 })
		time.Sleep(time.Duration(random.IntN(20_000)) * time.Microsecond)
		s.kill()
		group.Wait()
		if _, err := os.Stat(filepath.Join(dir, "partial")); err == nil {
			midWrite++
		}
	}

	s := startServer(t, flags...)
	c := dial(t, s.addr, once)
	acknowledged := 0
	for _, u := range uploaders {
		u.verify(t, c)
		acknowledged += len(u.acknowledged)
	}
	names, err := c.List(bounded(t))
	check(t, err)
	for _, named := range names {
		for _, version := range named.Versions {
			_, err := markOf(t, c, version.Digest)
			check(t, err)
		}
	}
	if damaged := s.metric("matchbound_store_damaged_entries"); damaged > 0 {
		t.Errorf("%v entries are damaged", damaged)
	}
	t.Logf("%d kills, %d of them while a file was being written; %d uploads acknowledged", kills, midWrite, acknowledged)
}

// limited runs cmd under a limit of the shell's ulimit, such as "-f 100".
func limited(tb testing.TB, cmd *exec.Cmd, limit string) *exec.Cmd {
	if runtime.GOOS != "linux" {
		tb.Skip("this test needs the resource limits of Linux")
	}
	wrapped := exec.Command("sh", append([]string{"-c", "ulimit " + limit + ` && exec "$@"`, "sh"}, cmd.Args...)...)
	wrapped.Env = cmd.Env
	return wrapped
}

func TestFullDiskLosesNothing(t *testing.T) {
	dir := t.TempDir()
	s := startServerCommand(t, limited(t, serveCommand(t, "--data-dir", dir), "-f 100"))
	c := dial(t, s.addr, once)
	upload(t, c, "x", marked("kept", 0))

	refuse := func(source compile.Source) {
		_, err := c.Upload(bounded(t), "x", source, client.UploadOptions{})
		wantStatus(t, "an upload that does not fit", err, codes.ResourceExhausted, "the store is full")
		wantMark(t, c, "x", "kept")
	}
	// Room runs out part of the way through the file.
	refuse(marked("long", 1<<20))
	// There is none at all, for a new text or for one that is stored already.
	for _, id := range []string{"short", "kept"} {
		check(t, os.Symlink("/dev/full", filepath.Join(dir, "partial")))
		refuse(marked(id, 0))
	}
	upload(t, c, "y", marked("later", 0))
	s.kill()

	c = dial(t, startServer(t, "--data-dir", dir).addr, once)
	wantMark(t, c, "x", "kept")
	wantMark(t, c, "y", "later")
	if files, _ := os.ReadDir(filepath.Join(dir, "rulesets")); len(files) != 2 {
		t.Errorf("the folder holds %d texts, want 2", len(files))
	}
}
