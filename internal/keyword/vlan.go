package keyword

import "github.com/matchbound/matchbound/internal/rulevm"

// vlanTest holds when the chosen ids of the packet's tags are in the range.
type vlanTest struct {
	Range  Range
	Choice choice
}

func parseVLANID(b *Builder, value string) error {
	allowed, chosen, err := b.parseNumbers(value, nil)
	b.addPacketTest(&vlanTest{allowed, chosen}, true)
	return err
}

func parseVLANLayers(b *Builder, value string) error { return parseVLANID(b, "count "+value) }

func (*vlanTest) Steps() uint64 { return 2 }

func (t *vlanTest) Holds(s rulevm.State) bool {
	ids, known := s.VLANs()
	return known && t.Choice.holds(len(ids), func(i int) bool { return t.Range.Contains(uint64(ids[i])) })
}
