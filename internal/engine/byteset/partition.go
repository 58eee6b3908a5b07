package byteset

// Partition is a list of disjoint sets that together hold every byte.
type Partition []Set

// Split divides each set that lies partly inside another.
func (p *Partition) Split(by Set) {
	if by.Empty() {
		return
	}
	// Word by word, since the compiler keeps no array in registers.
	for i := range *p {
		set := &(*p)[i]
		if set[0]&by[0]|set[1]&by[1]|set[2]&by[2]|set[3]&by[3] != 0 && set[0]&^by[0]|set[1]&^by[1]|set[2]&^by[2]|set[3]&^by[3] != 0 {
			outside := set.And(by.Not())
			*set = set.And(by)
			*p = append(*p, outside)
		}
	}
}
