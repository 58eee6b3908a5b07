package buffer

import "testing"

func TestEveryBufferHasItsOwnNameAndADirection(t *testing.T) {
	for id := range All.IDs() {
		if got, ok := Parse(id.String()); !ok || got != id || id.String() == "" {
			t.Errorf("buffer %d is named %q, which parses as %d, %v", id, id, got, ok)
		}
		if !id.In(ToServer) && !id.In(ToClient) {
			t.Errorf("%v exists in no direction", id)
		}
	}
	if _, ok := Parse("http.url"); ok {
		t.Error("a misspelt name was accepted")
	}
}

func TestServiceNames(t *testing.T) {
	for s := Unknown + 1; s < ServiceCount; s++ {
		if got, _ := ParseService(s.String()); got != s {
			t.Errorf("%v parses as %v", s, got)
		}
	}
	if got, _ := ParseService("SSL"); got != TLS {
		t.Errorf("SSL parses as %v", got)
	}
}
