// Package matchboundv1 is the Go form of the matchbound.v1 gRPC API, generated
// from matcher.proto. Package client wraps it in an easier interface.
package matchboundv1
