package keyword

import "github.com/matchbound/matchbound/internal/rulevm"

// sameAddressTest holds when both ends have one address.
type sameAddressTest struct{}

func parseSameAddress(b *Builder, value string) error {
	b.addPacketTest(sameAddressTest{}, false)
	return noValue(value)
}

func (sameAddressTest) Steps() uint64 { return 1 }

func (sameAddressTest) Holds(s rulevm.State) bool {
	source, destination := s.Ends()
	return source.Addr().IsValid() && source.Addr() == destination.Addr()
}
