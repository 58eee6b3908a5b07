// Package k8s tests the manifests and monitoring files beside it. It is a module
// of its own, so that the product does not depend on the Kubernetes API types.
package k8s
