//go:build !purego

package vector

// Available reports whether the assembly is in use. Every arm64 processor has
// NEON, which has no gather: Grams always runs its portable twin.
const Available = true
