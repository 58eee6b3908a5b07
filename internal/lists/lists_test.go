package lists

import (
	"encoding/base64"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"runtime"
	"strings"
	"testing"
)

func TestTableAgreesWithAMap(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	key := func() []byte { return []byte(strings.Repeat("k", random.IntN(200)) + fmt.Sprint(random.IntN(20))) }
	var text strings.Builder
	want := map[string]uint16{}
	for range 3000 {
		k, score := key(), uint16(random.Uint32())
		want[string(k)] = score
		fmt.Fprintf(&text, "%s,%d\n", base64.StdEncoding.EncodeToString(k), score)
	}
	table, err := ReadValues(File{"a", text.String()}, String, true)
	if err != nil || table.Len() != len(want) {
		t.Fatalf("want %d keys: %v", len(want), err)
	}
	for range 10_000 {
		k := key()
		score, found := table.Get(k)
		if wantScore, wantFound := want[string(k)]; score != wantScore || found != wantFound {
			t.Fatalf("%s has %d, %t; want %d, %t", k, score, found, wantScore, wantFound)
		}
	}
}

func TestTheSmallestNetworkGivesTheScore(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	address := func() netip.Addr {
		if random.IntN(2) == 0 {
			return netip.AddrFrom4([4]byte{10, 0, byte(random.IntN(4)), byte(random.Uint32())})
		}
		return netip.AddrFrom16([16]byte{0: 0x20, 14: byte(random.IntN(4)), 15: byte(random.Uint32())})
	}
	var text strings.Builder
	scores := map[netip.Prefix]uint16{}
	for range 100 {
		a := address()
		network := netip.PrefixFrom(a, a.BitLen()-random.IntN(7))
		scores[network.Masked()] = uint16(random.IntN(128))
		fmt.Fprintf(&text, "%s,1,%d\n%s,2,1\n", network, scores[network.Masked()], address())
	}
	all, err := ReadReputations([]File{{"c", "1,Bad,bad"}}, []File{{"n", text.String()}})
	if err != nil {
		t.Fatal(err)
	}
	category, _ := all.Category("Bad")
	for range 2000 {
		a, best := address(), netip.Prefix{}
		for network := range scores {
			if network.Contains(a) && network.Bits() > best.Bits() {
				best = network
			}
		}
		if score, found := category.Score(a); score != scores[best] || found != best.IsValid() {
			t.Fatalf("%s has %d, %t; want the %d of %s", a, score, found, scores[best], best)
		}
	}
}

const nested = `{"k": [1, "]"], "a": {"x": {"b": 1}, "b": [{"l": "no", "k": {"l": "one"}}, {"x": "\",}", "\u006b" : { "l" : "tw\u006f" } }, 3], "y": []}, "z": 1}`

func TestJSONPathsLeadToValues(t *testing.T) {
	table, err := ReadJSON(File{"a", nested}, String, "a.b", "k.l")
	if err != nil {
		t.Fatal(err)
	}
	_, one := table.Get([]byte("one"))
	_, two := table.Get([]byte("two"))
	if !one || !two || table.Len() != 2 {
		t.Errorf("one: %t, two: %t, of %d", one, two, table.Len())
	}
	for end := range len(nested) {
		if _, err := ReadJSON(File{"a", nested[:end]}, String, "a.b", "k.l"); err == nil {
			t.Errorf("%s is accepted", nested[:end])
		}
	}
}

func TestJSONAllocatesLittleMoreThanItsTable(t *testing.T) {
	var text strings.Builder
	for n := range 50_000 {
		fmt.Fprintf(&text, `{"k":"host-%06d.example.test","tags":["a","b"]}`+"\n", n)
	}
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	table, err := ReadJSON(File{"a", text.String()}, String, "", "k")
	runtime.ReadMemStats(&after)
	if used := after.TotalAlloc - before.TotalAlloc; err != nil || table.Len() != 50_000 || used > 2*uint64(table.Size()) {
		t.Errorf("%d bytes are allocated: %v", used, err)
	}
}

// A table has room for as many keys as its file can hold, or filling it would never end.
func FuzzRead(f *testing.F) {
	for _, seed := range []string{"YQ\nYg\nYw\nZA", "::\n::1\n::2", "::,1,1\n::,2,1\n::,3,1", `{"":"a"}{"":"b"}{"":"c"}`, `[{"k":"a"},{"k":"b"}]`, nested, "1,Bad,bad"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, body string) {
		file := File{"list", body}
		check := func(table *Table, err error) {
			if err == nil && table.Len() >= len(table.tags) {
				t.Errorf("%d keys fill all slots", table.Len())
			}
		}
		for _, of := range []Type{String, MD5, IPv4, IP} {
			check(ReadValues(file, of, false))
			check(ReadValues(file, of, true))
			check(ReadJSON(file, of, "", "k"))
			check(ReadJSON(file, of, "a.b", "k.l"))
		}
		table, _, err := ReadDigests(file, MD5)
		check(table, err)
		if all, err := ReadReputations(nil, []File{file}); err == nil {
			check(all.scores, nil)
		}
		if all, err := ReadReputations([]File{file}, nil); err == nil {
			check(all.scores, nil)
		}
		var object map[string]json.RawMessage
		if json.Unmarshal([]byte(body), &object) == nil {
			if got := member([]byte(strings.TrimSpace(body)), "k"); string(got) != string(object["k"]) {
				t.Errorf("k is %q, want %q", got, object["k"])
			}
		}
	})
}
