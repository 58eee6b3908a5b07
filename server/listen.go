package server

import (
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"strings"
	"syscall"
)

// socketMode lets a proxy in the server's group connect.
const socketMode = 0o660

// listenOpen opens a listener for a protocol that has no authentication.
func (s *Server) listenOpen(what, address string) (net.Listener, error) {
	return s.listen(what, address, false)
}

// listen opens "host:port" or "unix:PATH", to be closed with the server. Unless
// it is safe to expose, an address that other machines can reach needs leave.
func (s *Server) listen(what, address string, safeToExpose bool) (net.Listener, error) {
	var listener net.Listener
	var err error
	if path, ok := strings.CutPrefix(address, "unix:"); ok {
		listener, err = listenUnix(strings.TrimPrefix(path, "//"))
	} else {
		listener, err = listenTCP(address, safeToExpose || s.config.AllowUnauthenticated)
	}
	if err != nil {
		return nil, fmt.Errorf("cannot listen for %s on %s: %w", what, address, err)
	}
	s.closers = append(s.closers, func() error {
		// Whatever served it may have closed it already.
		_ = listener.Close()
		return nil
	})
	return listener, nil
}

func listenTCP(address string, mayExpose bool) (net.Listener, error) {
	resolved, err := net.ResolveTCPAddr("tcp", address)
	if err != nil {
		return nil, err
	}
	if !resolved.IP.IsLoopback() && !mayExpose {
		return nil, errors.New("other machines could use it without authentication; " +
			"listen on loopback, or give --allow-unauthenticated (for gRPC, --tokens or --tls-client-ca will do)")
	}
	return net.ListenTCP("tcp", resolved)
}

func listenUnix(path string) (net.Listener, error) {
	// A killed server leaves its socket behind. A live one answers on it.
	if info, err := os.Lstat(path); err == nil && info.Mode().Type() == fs.ModeSocket {
		if conn, err := net.Dial("unix", path); err == nil {
			_ = conn.Close()
		} else if errors.Is(err, syscall.ECONNREFUSED) {
			_ = os.Remove(path)
		}
	}
	listener, err := net.Listen("unix", path)
	if err != nil {
		return nil, err
	}
	if err := os.Chmod(path, socketMode); err != nil {
		return nil, errors.Join(err, listener.Close())
	}
	return listener, nil
}

func addressOf(listener net.Listener) string {
	if listener.Addr().Network() == "unix" {
		return "unix:" + listener.Addr().String()
	}
	return listener.Addr().String()
}
