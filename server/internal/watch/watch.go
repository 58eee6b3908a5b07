// Package watch notices when files change.
//
// It polls, and follows symbolic links as a reader would. So it works the same
// for a file rewritten in place, a rename, the link swap of a Kubernetes volume,
// and a network file system, where change events differ or never come.
package watch

import (
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// Files is a set of files and folders. One goroutine uses it at a time.
type Files struct {
	paths []string
	// read is their state when they were last read, and polled at the last poll.
	read, polled []file
}

type file struct {
	path string
	info fs.FileInfo // nil if it cannot be had
}

// New watches paths. Empty ones are left out.
func New(paths ...string) *Files {
	return &Files{paths: slices.DeleteFunc(slices.Clone(paths), func(path string) bool { return path == "" })}
}

// Reading marks the present state as read. Call it before reading the files, so
// that a change meanwhile is noticed.
func (f *Files) Reading() {
	f.read = f.state()
	f.polled = f.read
}

// Changed reports whether the files differ from when they were read, and have
// stayed the same since the poll before, so that a writer has likely finished.
func (f *Files) Changed() bool {
	before := f.polled
	f.polled = f.state()
	return slices.EqualFunc(f.polled, before, same) && !slices.EqualFunc(f.polled, f.read, same)
}

func same(a, b file) bool {
	if a.path != b.path || a.info == nil || b.info == nil {
		return a.path == b.path && a.info == nil && b.info == nil
	}
	return os.SameFile(a.info, b.info) && a.info.Size() == b.info.Size() && a.info.Mode() == b.info.Mode() && a.info.ModTime().Equal(b.info.ModTime())
}

func (f *Files) state() []file {
	var files, folders []file
	var walk func(path string)
	walk = func(path string) {
		info, err := os.Stat(path)
		if err != nil || !info.IsDir() {
			files = append(files, file{path, info})
			return
		}
		// A link can lead back to a folder that has been seen.
		if slices.ContainsFunc(folders, func(seen file) bool { return os.SameFile(seen.info, info) }) {
			return
		}
		folders = append(folders, file{path, info})
		// A folder that cannot be listed looks empty, which is a change.
		entries, _ := os.ReadDir(path)
		for _, entry := range entries {
			if !strings.HasPrefix(entry.Name(), ".") {
				walk(filepath.Join(path, entry.Name()))
			}
		}
	}
	for _, path := range f.paths {
		walk(path)
	}
	return files
}
