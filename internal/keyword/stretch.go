package keyword

import "fmt"

// stretch is so many bytes from an offset on, or with 0 all of them.
type stretch struct{ offset, bytes int }

func parseStretch(settings map[string]string) (s stretch, err error) {
	for name, into := range map[string]*int{"offset": &s.offset, "bytes": &s.bytes} {
		if text, given := settings[name]; given {
			n, err := integer(text, 0, MaxOffset)
			if err != nil {
				return s, fmt.Errorf("offset or bytes: %w", err)
			}
			*into = int(n)
		}
	}
	return s, nil
}

func (s stretch) of(text []byte) (part []byte, found bool) {
	if s.offset > len(text) || s.bytes > len(text)-s.offset {
		return nil, false
	}
	if s.bytes == 0 {
		return text[s.offset:], true
	}
	return text[s.offset:][:s.bytes], true
}
