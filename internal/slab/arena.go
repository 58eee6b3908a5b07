package slab

// Arena is storage for derived buffers. What it hands out stays valid until it is reset.
type Arena []byte

// Reserve makes room for n more bytes. What was handed out stays where it is, and is not copied.
func (a *Arena) Reserve(n int) {
	if n > cap(*a)-len(*a) {
		*a = make(Arena, 0, max(n, 2*cap(*a)))
	}
}

// Keep takes a slice made by appending to the arena, and returns the appended part, never nil.
func (a *Arena) Keep(grown []byte) []byte {
	start := len(*a)
	*a = grown
	if grown == nil {
		return []byte{}
	}
	return grown[start:len(grown):len(grown)]
}
