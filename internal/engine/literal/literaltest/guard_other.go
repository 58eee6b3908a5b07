//go:build !unix

package literaltest

import "testing"

// Guarded returns n bytes. Only Unix systems put unreadable pages around them.
func Guarded(_ testing.TB, n int) []byte { return make([]byte, n) }
