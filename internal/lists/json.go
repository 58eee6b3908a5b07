package lists

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/matchbound/matchbound/internal/usertext"
)

// sampleSize is the number of objects after which the size of all values is estimated.
const sampleSize = 1024

// ReadJSON reads the value under valueKey from each object. The objects follow each other,
// or stand in an array, which arrayKey leads to. Both keys are paths with dots.
func ReadJSON(f File, t Type, arrayKey, valueKey string) (*Table, error) {
	if len(f.Body) > mostBytes {
		return nil, errTooLarge
	}
	table := newTable(min(strings.Count(f.Body, "{"), len(f.Body)/len(`{"":"v"}`)), 0, t.size(), false)
	decoder := json.NewDecoder(strings.NewReader(f.Body))
	var key []byte
	objects, valuePath := 0, strings.Split(valueKey, ".")
	err := eachObject(decoder, strings.HasPrefix(strings.TrimSpace(f.Body), "["), arrayKey, func(value []byte) (err error) {
		objects++
		if objects == sampleSize {
			expected := int64(len(table.entries)) * int64(len(f.Body)) / decoder.InputOffset()
			table.entries = slices.Grow(table.entries, int(expected+expected/16))
		}
		for _, name := range valuePath {
			value = member(value, name)
		}
		if value == nil || string(value) == "null" && t == String {
			return nil
		}
		if value[0] != '"' {
			return fmt.Errorf("the value of %s is not a string", usertext.Excerpt(valueKey))
		}
		if t == String {
			key = unquote(value)
		} else if key, err = t.decode(key, string(unquote(value))); err != nil {
			return err
		}
		if len(key) > 0 {
			table.put(key, 0)
		}
		return nil
	})
	switch {
	case err != nil:
		return nil, fmt.Errorf("%s, after %d objects: %w", f.Name, objects, err)
	case objects > 0 && table.Len() == 0:
		return nil, fmt.Errorf("%s: no object has the key %s", f.Name, usertext.Excerpt(valueKey))
	}
	return table, nil
}

// eachObject visits valid JSON, which lasts until the next visit.
func eachObject(decoder *json.Decoder, inArray bool, arrayKey string, visit func([]byte) error) error {
	var path []string
	if arrayKey != "" {
		path, inArray = strings.Split(arrayKey, "."), true
	}
	if inArray && !enterArray(decoder, path) {
		return fmt.Errorf("it is not JSON with an array at %s", usertext.Excerpt(arrayKey))
	}
	var object json.RawMessage
	for decoder.More() {
		if err := decoder.Decode(&object); err != nil {
			return err
		}
		if err := visit(object); err != nil {
			return err
		}
	}
	if inArray && !leaveArray(decoder, len(path)) {
		return errors.New("the array, or an object around it, has no end")
	}
	if _, err := decoder.Token(); !errors.Is(err, io.EOF) {
		return errors.New("there is text after the last object")
	}
	return nil
}

func enterArray(decoder *json.Decoder, path []string) bool {
	for _, name := range path {
		if !takes(decoder, json.Delim('{')) {
			return false
		}
		for !takes(decoder, name) {
			if !skipsValue(decoder) {
				return false
			}
		}
	}
	return takes(decoder, json.Delim('['))
}

func leaveArray(decoder *json.Decoder, depth int) bool {
	closed := takes(decoder, json.Delim(']'))
	for ; closed && depth > 0; depth-- {
		for closed && decoder.More() {
			_, err := decoder.Token()
			closed = err == nil && skipsValue(decoder)
		}
		closed = closed && takes(decoder, json.Delim('}'))
	}
	return closed
}

// takes reads a token, and reports whether it is the one wanted.
func takes(decoder *json.Decoder, want json.Token) bool {
	token, err := decoder.Token()
	return err == nil && token == want
}

func skipsValue(decoder *json.Decoder) bool { return decoder.Decode(new(json.RawMessage)) == nil }

// member returns the last value of a name in valid JSON, or nil if that is no object with the name.
// Unmarshalling each object into a map would allocate thirty times the list's size.
func member(object []byte, name string) (value []byte) {
	if len(object) == 0 || object[0] != '{' {
		return nil
	}
	var key []byte
	depth, start := 0, 1
	for at := 1; at < len(object); at++ {
		switch c := object[at]; {
		case c == '"':
			for at++; object[at] != '"'; at++ {
				if object[at] == '\\' {
					at++
				}
			}
		case c == '{' || c == '[':
			depth++
		case depth > 0 && (c == '}' || c == ']'):
			depth--
		case depth == 0 && c == ':':
			key, start = bytes.TrimSpace(object[start:at]), at+1
		case depth == 0 && (c == ',' || c == '}'):
			if key != nil && string(unquote(key)) == name {
				value = bytes.TrimSpace(object[start:at])
			}
			start = at + 1
		}
	}
	return value
}

// unquote returns the text of a valid string, in place if it has no escape.
func unquote(quoted []byte) []byte {
	if bytes.IndexByte(quoted, '\\') < 0 && utf8.Valid(quoted) {
		return quoted[1 : len(quoted)-1]
	}
	var text string
	_ = json.Unmarshal(quoted, &text) // The decoder has checked it.
	return []byte(text)
}
