package command

import (
	"math/rand/v2"
	"os"
	"testing"

	"github.com/klauspost/compress/zstd"
)

func inZstd(t *testing.T, plain string) string {
	t.Helper()
	encoder, err := zstd.NewWriter(nil)
	if err != nil {
		t.Fatal(err)
	}
	return string(encoder.EncodeAll([]byte(plain), nil))
}

func TestACaptureInZstdGivesTheSameMatches(t *testing.T) {
	session, err := os.ReadFile(starterCapture)
	if err != nil {
		t.Fatal(err)
	}
	// An ARP frame of noise fills the first block to its largest size.
	const size = "\x00\x00\x04\x00"
	noise := make([]byte, 4<<16)
	_, _ = rand.NewChaCha8([32]byte{}).Read(noise)
	copy(noise[12:], "\x08\x06")
	plain := string(session) + string(session[24:32]) + size + size + string(noise)
	want, _ := invocation{stdin: plain}.expect(t, 0, "scan", "--rules", starterRules, "-")
	got, _ := invocation{stdin: inZstd(t, plain)}.expect(t, 0, "scan", "--rules", starterRules, "-")
	if got != want || want == "" {
		t.Errorf("got\n%swant\n%s", got, want)
	}
}
