package vector

// The portable twins, for tests outside the package.

func (p *Pair) NextPortable(text []byte, from, to int) (int, uint64) {
	return p.nextPortable(text, from, to)
}

func (c *Class) NextPortable(text []byte, from int) (int, uint64) { return c.nextPortable(text, from) }

func (s Sequence) NextPortable(text []byte, from, to int) (int, uint64, int) {
	return s.nextPortable(text, from, to)
}

func (f *Nibbles) ScanPortable(text []byte, from, to int, out *Candidates) int {
	return f.scanPortable(text, from, to, out, 0)
}

func (f *Sextets) ScanPortable(text []byte, from, to int, out *Candidates) int {
	return f.scanPortable(text, from, to, out)
}

func (f *Grams) ScanPortable(text []byte, from, to int, out *Candidates) int {
	return f.scanPortable(text, from, to, out, 0)
}
