package store

import (
	"context"
	"maps"
	"strconv"
	"sync"
)

// memory is a backend that lasts as long as its process.
type memory struct {
	mu      sync.Mutex
	commits int
	names   map[string][]byte
	texts   map[string]Packed
}

func newMemory() *memory { return &memory{names: map[string][]byte{}, texts: map[string]Packed{}} }

func (m *memory) revision(context.Context) (string, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.commits == 0 {
		return "", nil
	}
	return strconv.Itoa(m.commits), nil
}

func (m *memory) records(context.Context) (map[string][]byte, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return maps.Clone(m.names), nil
}

func (m *memory) upload(_ context.Context, digest string) ([]byte, error) {
	m.mu.Lock()
	packed, ok := m.texts[digest]
	m.mu.Unlock()
	if !ok {
		return nil, ErrNotFound
	}
	return packed.encoded()
}

func (m *memory) commit(_ context.Context, plan func(map[string][]byte) (change, error)) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	c, err := plan(m.names)
	if err != nil {
		return err
	}
	for digest, encoded := range c.uploads {
		m.texts[digest] = pack(encoded)
	}
	maps.Copy(m.names, c.records)
	for _, key := range c.dropRecords {
		delete(m.names, key)
	}
	for _, digest := range c.dropUploads {
		delete(m.texts, digest)
	}
	m.commits++
	return nil
}

func (m *memory) close() error { return nil }
