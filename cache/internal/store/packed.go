package store

import (
	"bytes"
	"io"

	"github.com/klauspost/compress/flate"
)

// Packed is an upload that is kept in memory. It is compressed, since rule text
// is read seldom, and is a third the size of what it compiles to.
type Packed struct{ deflated []byte }

// Pack returns a copy of an upload.
func Pack(u *Upload) Packed { return pack(encodeUpload(u)) }

// Unpack returns a copy of the upload that was packed.
func (p Packed) Unpack() (*Upload, error) {
	encoded, err := p.encoded()
	if err != nil {
		return nil, err
	}
	return decodeUpload(encoded)
}

func pack(encoded []byte) Packed {
	// The level is valid and a bytes.Buffer takes every write, so nothing can fail.
	var deflated bytes.Buffer
	writer, _ := flate.NewWriter(&deflated, flate.DefaultCompression)
	_, _ = writer.Write(encoded)
	_ = writer.Close()
	return Packed{bytes.Clone(deflated.Bytes())}
}

func (p Packed) encoded() ([]byte, error) {
	return io.ReadAll(flate.NewReader(bytes.NewReader(p.deflated)))
}
