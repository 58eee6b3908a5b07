package scan

import (
	"math/rand/v2"
	"net/netip"
	"reflect"
	"testing"
	"time"

	"github.com/matchbound/matchbound/matcher"
)

// fillAtRandom sets every field, so that a new one which a batch drops is noticed.
func fillAtRandom(t *testing.T, random *rand.Rand, v reflect.Value) {
	t.Helper()
	switch field := v.Addr().Interface().(type) {
	case *bool:
		*field = random.IntN(2) == 0
	case *int:
		*field = random.Int()
	case *[]byte:
		for range random.IntN(4) {
			*field = append(*field, byte(random.Uint32()))
		}
	case *[3]uint16:
		*field = [3]uint16{uint16(random.Uint32()), 2, 3}
	case *time.Time:
		*field = time.Unix(random.Int64N(1<<40), random.Int64N(1e9)).UTC()
	case **matcher.Flow:
		*field = &matcher.Flow{ID: random.Uint64N(2), Direction: matcher.Direction(random.IntN(2)), Client: netip.AddrPortFrom(netip.IPv6Loopback(), uint16(random.IntN(2)))}
	case **matcher.Packet:
		if random.IntN(4) > 0 {
			*field = new(matcher.Packet)
			fillAtRandom(t, random, reflect.ValueOf(*field).Elem())
		}
	case *matcher.Payload, *matcher.Packet:
		for i := range v.NumField() {
			fillAtRandom(t, random, v.Field(i))
		}
	case *[]matcher.Buffer: // A capture has none.
	default:
		if !v.CanUint() {
			t.Fatalf("a field of type %v is not tested", v.Type())
		}
		v.SetUint(random.Uint64())
	}
}

func TestABatchGivesBackEveryField(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var batch Batch
	for range 3 {
		batch.Reset()
		want := make([]matcher.Payload, 200)
		for i := range want {
			fillAtRandom(t, random, reflect.ValueOf(&want[i]).Elem())
			batch.Add(&want[i])
		}
		err := batch.Each(func(got *matcher.Payload) error {
			if !reflect.DeepEqual(*got, want[0]) {
				t.Fatalf("got %+v with %+v, want %+v with %+v", got, got.Packet, want[0], want[0].Packet)
			}
			want = want[1:]
			return nil
		})
		if err != nil || len(want) > 0 {
			t.Fatalf("%d payloads were not visited: %v", len(want), err)
		}
	}
}
