package compile_test

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/matchbound/matchbound/compile"
)

func TestReadPath(t *testing.T) {
	root := t.TempDir()
	at := func(name string) string { return filepath.Join(root, name) }
	for _, name := range []string{"map/..2026_01/b.rules", "map/.git/config", "map/sub/a.rules", "other/b.rules", "empty/.keep", "huge/a.rules"} {
		if err := errors.Join(os.MkdirAll(filepath.Dir(at(name)), 0o755), os.WriteFile(at(name), nil, 0o644)); err != nil {
			t.Fatal(err)
		}
	}
	for link, target := range map[string]string{"map/..data": "..2026_01", "map/b.rules": "..data/b.rules", "map/c.rules": "b.rules", "map/sub/loop": ".."} {
		if err := os.Symlink(target, at(link)); err != nil {
			t.Fatal(err)
		}
	}
	for _, c := range []struct{ paths, want []string }{
		{[]string{at("map")}, []string{"b.rules", "sub/a.rules"}},
		{[]string{at("map"), at("other"), at("map/b.rules")}, []string{"map/b.rules", "map/sub/a.rules", "other/b.rules"}},
		{[]string{at("map/b.rules"), at("other/b.rules")}, []string{"b.rules", "2/b.rules"}},
	} {
		files, err := compile.ReadPath(c.paths...)
		var names []string
		for _, file := range files {
			names = append(names, file.Name)
		}
		if err != nil || !slices.Equal(names, c.want) {
			t.Errorf("got %q, %v; want %q", names, err, c.want)
		}
	}
	if err := os.Truncate(at("huge/a.rules"), compile.DefaultMaxTextBytes+1); err != nil {
		t.Fatal(err)
	}
	for name, want := range map[string]error{"empty": compile.ErrInvalid, "absent": os.ErrNotExist, "huge": compile.ErrLimit} {
		if _, err := compile.ReadPath(at(name)); !errors.Is(err, want) {
			t.Errorf("%s: got %v, want %v", name, err, want)
		}
	}
}
