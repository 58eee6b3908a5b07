package mime

import (
	stdbase64 "encoding/base64"
	"io"
	"mime/multipart"
	"strings"
	"testing"
)

func TestReadsWhatTheStandardLibraryRefuses(t *testing.T) {
	const named, encoded = "Content-Disposition: a; filename=a\r\n", "Content-Transfer-Encoding: base64\r\n\r\n"
	for _, part := range []string{
		named + "no colon\r\n\r\nMZP\r\n--b--\r\n",
		named + "\r\nMZP",
		named + encoded + "TV pQ\r\n--b--\r\n",
		named + encoded + "TV!pQ\r\n--b--\r\n",
	} {
		body := "--b\r\n" + part
		theirs, err := multipart.NewReader(strings.NewReader(body), "b").NextPart()
		if err == nil && strings.Contains(part, encoded) {
			_, err = io.ReadAll(stdbase64.NewDecoder(stdbase64.StdEncoding, theirs))
		} else if err == nil {
			_, err = io.ReadAll(theirs)
		}
		if err == nil {
			t.Errorf("the standard library reads %q", part)
		}

		p := Borrow(false)
		p.SkipHeader([]byte("multipart/mixed; boundary=b"))
		p.Write([]byte(body))
		p.Close()
		if len(p.Files) != 1 || string(p.Data(0)) != "MZP" {
			t.Errorf("%q gives %d files of %d bytes", part, len(p.Files), p.Length())
		}
	}
}
