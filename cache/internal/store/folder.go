package store

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"time"

	"github.com/gofrs/flock"
)

// The entries of a data folder.
const (
	formatFile   = "format"
	revisionFile = "revision"
	lockFile     = "lock"
	namesDir     = "names"
	uploadsDir   = "rulesets"
	// partialFile is the one file being written. A crash can leave it behind,
	// and the next commit writes over it.
	partialFile = "partial"
)

const lockRetry = 5 * time.Millisecond

// folder is a backend of one file for each record and upload. A file is written
// aside, synced and renamed, so it is either whole or absent. Nothing is written
// before the first commit, so a folder that is never uploaded to can be read-only.
type folder struct{ root string }

func openFolder(root string) (*folder, error) {
	f := &folder{root}
	format, err := os.ReadFile(f.path(formatFile))
	if err == nil {
		err = checkFormat(string(format))
	}
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("cannot use the data folder %s: %w", root, err)
	}
	return f, nil
}

func (f *folder) path(elements ...string) string {
	return filepath.Join(append([]string{f.root}, elements...)...)
}

func (f *folder) uploadPath(digest string) string {
	return f.path(uploadsDir, strings.TrimPrefix(digest, digestPrefix))
}

func (f *folder) revision(context.Context) (string, error) {
	revision, err := os.ReadFile(f.path(revisionFile))
	if err == nil {
		// The prefix keeps a file that a crash left empty from looking unwritten.
		return "r" + string(revision), nil
	}
	if !errors.Is(err, fs.ErrNotExist) {
		return "", diskError(err)
	}
	if _, err := os.Stat(f.path(namesDir)); err == nil {
		return "unknown", nil
	}
	return "", nil
}

func (f *folder) records(context.Context) (map[string][]byte, error) {
	entries, err := os.ReadDir(f.path(namesDir))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, diskError(err)
	}
	records := make(map[string][]byte, len(entries))
	for _, entry := range entries {
		// No key has a dot: these are left by editors and file managers.
		if entry.IsDir() || strings.Contains(entry.Name(), ".") {
			continue
		}
		data, err := os.ReadFile(f.path(namesDir, entry.Name()))
		switch {
		case errors.Is(err, fs.ErrNotExist):
			continue
		case errors.Is(err, fs.ErrPermission), errors.Is(err, syscall.EIO):
			data = nil // reported as damaged, so that the others load
		case err != nil:
			return nil, diskError(err)
		}
		records[entry.Name()] = data
	}
	return records, nil
}

func (f *folder) upload(_ context.Context, digest string) ([]byte, error) {
	data, err := os.ReadFile(f.uploadPath(digest))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, ErrNotFound
	}
	return data, diskError(err)
}

func (f *folder) commit(ctx context.Context, plan func(map[string][]byte) (change, error)) error {
	if err := os.MkdirAll(f.root, 0o700); err != nil {
		return diskError(err)
	}
	lock := flock.New(f.path(lockFile))
	if _, err := lock.TryLockContext(ctx, lockRetry); err != nil {
		return diskError(err)
	}
	defer func() { _ = lock.Close() }()

	records, err := f.records(ctx)
	if err != nil {
		return err
	}
	c, err := plan(records)
	if err != nil {
		return err
	}
	if err := f.prepare(); err != nil {
		return diskError(err)
	}
	return diskError(f.apply(c))
}

// prepare lays out a new folder. The format file comes last, and marks it done.
func (f *folder) prepare() error {
	for _, dir := range []string{namesDir, uploadsDir} {
		if err := os.MkdirAll(f.path(dir), 0o700); err != nil {
			return err
		}
	}
	if _, err := os.Stat(f.path(formatFile)); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	// Folders above may be new too. Those that we may not read are not.
	if dir, err := filepath.Abs(f.root); err == nil {
		for ; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
			_ = syncDir(filepath.Dir(dir))
		}
	}
	return f.write(f.path(formatFile), []byte(formatVersion+"\n"))
}

func (f *folder) apply(c change) error {
	// Uploads that are new are taken back if no record comes to list them, so
	// that a failed commit leaves a full disk no fuller.
	var unlisted []string
	defer func() {
		for _, path := range unlisted {
			_ = os.Remove(path)
		}
	}()
	for digest, data := range c.uploads {
		path := f.uploadPath(digest)
		if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
			unlisted = append(unlisted, path)
		}
		if err := f.write(path, data); err != nil {
			return err
		}
	}
	for key, data := range c.records {
		if err := f.replace(f.path(namesDir, key), data); err != nil {
			return err
		}
		unlisted = nil
	}
	unlisted = nil
	for _, key := range c.dropRecords {
		if err := os.Remove(f.path(namesDir, key)); err != nil {
			return err
		}
	}
	if err := syncDir(f.path(namesDir)); err != nil {
		return err
	}
	for _, digest := range c.dropUploads {
		// An upload that stays behind costs only its room.
		_ = os.Remove(f.uploadPath(digest))
	}
	return f.announce()
}

// announce tells other processes of a commit. It overwrites in place, which
// needs no free room, and does not sync: after a crash everyone reads afresh.
func (f *folder) announce() error {
	file, err := os.OpenFile(f.path(revisionFile), os.O_WRONLY|os.O_CREATE, 0o600)
	if err != nil {
		return err
	}
	_, err = file.WriteString(rand.Text() + "\n")
	return errors.Join(err, file.Close())
}

// write makes path hold data, durably.
func (f *folder) write(path string, data []byte) error {
	if err := f.replace(path, data); err != nil {
		return err
	}
	return syncDir(filepath.Dir(path))
}

// replace swaps in new content at path. It is durable once its folder is synced.
func (f *folder) replace(path string, data []byte) error {
	partial := f.path(partialFile)
	file, err := os.OpenFile(partial, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return err
	}
	if _, err = file.Write(data); err == nil {
		err = file.Sync()
	}
	if err = errors.Join(err, file.Close()); err == nil {
		err = os.Rename(partial, path)
	}
	if err != nil {
		_ = os.Remove(partial)
	}
	return err
}

func syncDir(path string) error {
	if runtime.GOOS == "windows" {
		return nil // folders cannot be synced there; NTFS journals the rename
	}
	dir, err := os.Open(path)
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}

func diskError(err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, syscall.ENOSPC), errors.Is(err, syscall.EDQUOT), errors.Is(err, syscall.EFBIG):
		return fmt.Errorf("%w: %w", ErrFull, err)
	}
	return fmt.Errorf("%w: %w", ErrUnavailable, err)
}

func (f *folder) close() error { return nil }
