package lists

import (
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"net/netip"
	"strings"

	"github.com/matchbound/matchbound/internal/usertext"
)

// Type is that of a list's values, as rules spell it.
type Type string

// The types.
const (
	String Type = "string"
	MD5    Type = "md5"
	SHA1   Type = "sha1"
	SHA256 Type = "sha256"
	IPv4   Type = "ipv4"
	IP     Type = "ip"
)

// size is that of every value, or 0 if they differ.
func (t Type) size() int {
	switch t {
	case MD5:
		return 16
	case SHA1:
		return 20
	case SHA256:
		return 32
	case IPv4:
		return 4
	default:
		return 0
	}
}

// Key returns a buffer's text as the list would hold it, or nil if it is no value of the type.
func (t Type) Key(text []byte) []byte {
	const mappedPrefix = "\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\xff\xff"
	switch size := t.size(); {
	case len(text) == 0, size != 0 && len(text) != size, t == IP && len(text) != 4 && len(text) != 16:
		return nil
	case t == IP && len(text) == 16 && string(text[:len(mappedPrefix)]) == mappedPrefix:
		return text[len(mappedPrefix):]
	default:
		return text
	}
}

// decode returns a written value's bytes, in key's memory.
func (t Type) decode(key []byte, text string) ([]byte, error) {
	if t == IP || t == IPv4 {
		address, err := netip.ParseAddr(text)
		if err != nil || t == IPv4 && !address.Unmap().Is4() {
			return nil, fmt.Errorf("%s is not an address of type %s", usertext.Excerpt(text), t)
		}
		return appendAddress(key[:0], address.Unmap()), nil
	}
	// The text goes first and its bytes after it, so that nothing is allocated.
	key = append(key[:0], text...)
	var err error
	if t == String {
		key, err = base64.RawStdEncoding.AppendDecode(key, key[:len(strings.TrimRight(text, "="))])
		if err != nil || len(key) == len(text) {
			return nil, fmt.Errorf("%s is not base64, which a list of strings is written in", usertext.Excerpt(text))
		}
	} else {
		key, err = hex.AppendDecode(key, key)
		if err != nil || len(text) != 2*t.size() {
			return nil, fmt.Errorf("%s is not the %d hex digits of %s", usertext.Excerpt(text), 2*t.size(), t)
		}
	}
	return append(key[:0], key[len(text):]...), nil
}

func appendAddress(key []byte, address netip.Addr) []byte {
	all := address.As16()
	return append(key, all[len(all)-address.BitLen()/8:]...)
}

func (t Type) tableFor(f File, scored bool) *Table {
	rows := f.mostRows(max(t.size(), 2))
	keyBytes := rows * t.size()
	if keyBytes == 0 {
		keyBytes = len(f.Body) * 3 / 4
	}
	return newTable(rows, keyBytes, t.size(), scored)
}

// Empty returns a list with no value.
func Empty() *Table { return newTable(0, 0, 0, false) }

// ReadValues reads a value from each line, and with scored its score too.
func ReadValues(f File, t Type, scored bool) (*Table, error) {
	if len(f.Body) > mostBytes {
		return nil, errTooLarge
	}
	table := t.tableFor(f, scored)
	var key []byte
	for line, fields := range f.rows() {
		var score uint16
		var err error
		key, err = t.decode(key, fields[0])
		if err == nil && scored {
			score, err = readScore(fields[1], anyScore)
		}
		if err != nil {
			return nil, f.at(line, err)
		}
		table.put(key, score)
	}
	return table, nil
}

// ReadDigests reads a digest from the start of each line, as md5sum writes them. It
// passes over the lines that start with no hex digit, and returns the first of those, or 0.
func ReadDigests(f File, t Type) (table *Table, passedOver int, err error) {
	if len(f.Body) > mostBytes {
		return nil, 0, errTooLarge
	}
	table = t.tableFor(f, false)
	var key []byte
	for line, fields := range f.rows() {
		digits := fields[0][:len(fields[0])-len(strings.TrimLeft(fields[0], "0123456789abcdefABCDEF"))]
		if digits == "" {
			if passedOver == 0 {
				passedOver = line
			}
			continue
		}
		if key, err = t.decode(key, digits); err != nil {
			return nil, 0, f.at(line, err)
		}
		table.put(key, 0)
	}
	return table, passedOver, nil
}
