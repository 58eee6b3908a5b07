// Package k8s tests the manifests and monitoring files beside it. It is a module
// of its own, so that the product does not depend on the types of Kubernetes, or
// on those of Envoy's whole configuration.
package k8s
