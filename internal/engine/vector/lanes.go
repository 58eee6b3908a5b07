package vector

// Marked is the bit of a DFA's entry that stops Lanes.
const Marked = 1 << 31

// Lanes are the states of one DFA in stretches of a text that lie end to end. A
// table look-up waits for the one before it, so several together take little longer.
type Lanes [6]uint32

// Advance moves the lanes from index from of their stretches, until one takes a
// Marked entry. It returns the index of that byte, or length, which must be above from.
//
// A state is the offset of its row in table, and a class a column. The assembly
// trusts that every entry which is not Marked is the offset of a whole row.
func (l *Lanes) Advance(table []uint32, classOf *[256]uint8, text []byte, length, from int) int {
	text = text[from : len(l)*length : len(text)]
	if level >= AVX2 {
		return from + lanesKernel(l, &table[0], classOf, &text[0], length, length-from)
	}
	return from + l.advancePortable(table, classOf, text, length, length-from)
}

// advancePortable takes up to count bytes in each lane. Those begin stride apart in text.
func (l *Lanes) advancePortable(table []uint32, classOf *[256]uint8, text []byte, stride, count int) int {
	for i := range count {
		var all uint32
		for lane := range l {
			l[lane] = table[l[lane]+uint32(classOf[text[lane*stride+i]])]
			all |= l[lane]
		}
		if all >= Marked {
			return i
		}
	}
	return count
}

// StateBits is how many low bits of an entry in Trails are the next state.
const StateBits = 18

// Trails are the entries that a DFA takes in stretches of a text that lie end to end.
// The assembly knows their layout.
type Trails [6][256]uint32

// Fill reads length bytes, at least one, in each stretch. All start in one state.
// It returns the bits that all the entries have. The assembly trusts that each
// leads to a whole row.
func (t *Trails) Fill(table []uint32, classOf *[256]uint8, text []byte, length int, state uint32) (common uint32) {
	text, _ = text[:len(t)*length:len(text)], t[0][length-1]
	if level >= AVX2 {
		return trailsKernel(t, &table[0], classOf, &text[0], length, state)
	}
	return t.fillPortable(table, classOf, text, length, state)
}

func (t *Trails) fillPortable(table []uint32, classOf *[256]uint8, text []byte, length int, state uint32) (common uint32) {
	states, common := Lanes{state, state, state, state, state, state}, ^uint32(0)
	for i := range length {
		for lane := range states {
			entry := table[states[lane]+uint32(classOf[text[lane*length+i]])]
			states[lane], t[lane][uint8(i)], common = entry%(1<<StateBits), entry, common&entry
		}
	}
	return common
}
