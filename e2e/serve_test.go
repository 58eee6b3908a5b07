package e2e

import (
	"net/http"
	"testing"
)

func TestServeStartsAndStops(t *testing.T) {
	s := startServer(t)
	mustRun(t, "health", "--server", s.addr)
	if status, _ := httpGet(t, "http://"+s.metrics+"/readyz"); status != http.StatusOK {
		t.Errorf("/readyz answers %d", status)
	}
	s.stop()
}
