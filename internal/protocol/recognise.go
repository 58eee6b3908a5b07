package protocol

import (
	"bytes"

	"github.com/matchbound/matchbound/internal/ascii"
	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/dialect"
)

// Window is the most bytes of a direction that recognition depends on.
const Window = 1024

// Signs says how a protocol is recognised. Any may be left out. For a stream,
// each of the first five is tried for all protocols before the next. Ports count
// only where Suricata and Snort need them too.
type Signs struct {
	// ByPort accepts a stream whatever its bytes.
	ByPort func(Sample) bool
	Marks  []Marks
	// AtPort and ByShape test a stream that has no mark: at the protocol's usual port, and at any.
	AtPort, ByShape func(Sample) Verdict
	Words           []Words

	// Datagram tests one whole datagram.
	Datagram func(Sample) bool
	// IsResponse tells the direction of a payload without a flow, if its bytes show it.
	IsResponse func(data []byte, datagram bool) (response, known bool)
}

// Sample is the start of one direction of a stream, or a datagram. It is not empty.
type Sample struct {
	Data  []byte
	Ports Ports
	Dir   buffer.Direction
	By    dialect.Recognition
}

// Ports are a flow's ports. Zero means not known.
type Ports struct{ Client, Server uint16 }

// Either reports whether one of the ends has the port.
func (p Ports) Either(port uint16) bool { return p.Client == port || p.Server == port }

// Verdict is what a sign makes of a prefix. Any but Maybe holds for every longer prefix.
type Verdict uint8

// The verdicts.
const (
	No Verdict = iota
	Maybe
	Yes
	// Nobody is a No that keeps other protocols' shapes from being tried.
	Nobody
)

// YesIf returns Yes or No.
func YesIf(fits bool) Verdict {
	if fits {
		return Yes
	}
	return No
}

// Marks are texts at a fixed place in a stream.
type Marks struct {
	By dialect.Recognition
	// In is buffer.Request, buffer.Response or buffer.Both.
	In     buffer.Traits
	Texts  []string
	Offset int
	// Exact says that case matters.
	Exact bool
}

// Words are texts anywhere in a first line that starts with Opening. The earliest in the line counts.
type Words struct {
	By      dialect.Recognition
	In      buffer.Traits
	Opening string
	Texts   []string
}

type mark struct {
	row    *row
	text   string
	offset int
	exact  bool
}

func (m *mark) test(prefix []byte) Verdict {
	if len(prefix) <= m.offset {
		return Maybe
	}
	text := prefix[m.offset:]
	n := min(len(text), len(m.text))
	switch {
	case !ascii.EqualFold(text[:n], m.text[:n]), m.exact && string(text[:n]) != m.text[:n]:
		return No
	case n < len(m.text):
		return Maybe
	}
	return Yes
}

// MarkSet holds marks in order of precedence, by the first byte that they allow.
type MarkSet [256][]*mark

// NewMarkSet returns the set of texts, at offset 0 and in any case.
func NewMarkSet(texts ...string) *MarkSet {
	set := &MarkSet{}
	set.add(nil, Marks{Texts: texts})
	return set
}

func (s *MarkSet) add(r *row, marks Marks) {
	for _, text := range marks.Texts {
		m := &mark{r, text, marks.Offset, marks.Exact}
		for c := range s {
			if m.test([]byte{byte(c)}) != No {
				s[c] = append(s[c], m)
			}
		}
	}
}

// Test reports whether prefix, which is not empty, starts with one of the marks.
func (s *MarkSet) Test(prefix []byte) Verdict {
	_, verdict := s.find(prefix, false)
	return verdict
}

// find returns the first mark that prefix has. It is undecided while an earlier one may yet show.
func (s *MarkSet) find(prefix []byte, final bool) (*row, Verdict) {
	for _, m := range s[prefix[0]] {
		// A mark at an offset is listed under every first byte.
		if m.offset < len(prefix) && prefix[m.offset]|ascii.CaseBit != m.text[0]|ascii.CaseBit {
			continue
		}
		switch verdict := m.test(prefix); {
		case verdict == Yes:
			return m.row, Yes
		case verdict == Maybe && !final:
			return nil, Maybe
		}
	}
	return nil, No
}

type word struct {
	opening mark
	text    string
}

type shape struct {
	row  *row
	test func(Sample) Verdict
}

// recogniser holds the signs of a table's rows, sorted for use.
type recogniser struct {
	// texts is indexed by the way of recognition and the direction.
	texts [dialect.EitherWay][2]struct {
		marks MarkSet
		words []word
	}
	byPort, byDatagram []*row
	shapes             []shape
}

func newRecogniser(rows []*row) (c recogniser) {
	var portless []shape
	for _, r := range rows {
		signs := &r.Signs
		if signs.ByPort != nil {
			c.byPort = append(c.byPort, r)
		}
		if signs.Datagram != nil {
			c.byDatagram = append(c.byDatagram, r)
		}
		if signs.AtPort != nil {
			c.shapes = append(c.shapes, shape{r, signs.AtPort})
		}
		if signs.ByShape != nil {
			portless = append(portless, shape{r, signs.ByShape})
		}
		for _, by := range [...]dialect.Recognition{dialect.ByProbes, dialect.ByWizard} {
			c.addTexts(r, by, buffer.ToServer)
			c.addTexts(r, by, buffer.ToClient)
		}
	}
	c.shapes = append(c.shapes, portless...)
	return c
}

func (c *recogniser) addTexts(r *row, by dialect.Recognition, dir buffer.Direction) {
	texts := &c.texts[by][dir]
	for _, marks := range r.Signs.Marks {
		if marks.By&by != 0 && marks.In.In(dir) {
			texts.marks.add(r, marks)
		}
	}
	for _, words := range r.Signs.Words {
		for _, text := range words.Texts {
			if words.By&by != 0 && words.In.In(dir) {
				texts.words = append(texts.words, word{mark{row: r, text: words.Opening}, text})
			}
		}
	}
}

// stream returns the protocol of a stream, or nil. Unless it is decided, more
// bytes may change the answer; final says that none will come.
func (c *recogniser) stream(sample Sample, final bool) (_ *row, decided bool) {
	sample.Data = sample.Data[:min(len(sample.Data), Window)]
	final = final || len(sample.Data) == Window
	for _, r := range c.byPort {
		if r.Signs.ByPort(sample) {
			return r, true
		}
	}
	texts := &c.texts[sample.By][sample.Dir]
	found, verdict := texts.marks.find(sample.Data, final)
	for i := 0; verdict == No && i < len(c.shapes); i++ {
		found, verdict = c.shapes[i].row, c.shapes[i].test(sample)
	}
	if verdict == No || verdict == Nobody || verdict == Maybe && final {
		found, verdict = byFirstLine(texts.words, sample.Data)
	}
	if verdict != Yes {
		return nil, verdict == No || final
	}
	return found, true
}

func byFirstLine(words []word, prefix []byte) (found *row, verdict Verdict) {
	if len(words) == 0 {
		return nil, No
	}
	line, _, ended := bytes.Cut(prefix, []byte{'\n'})
	for i := range words {
		w := &words[i]
		opened := w.opening.test(prefix)
		if opened == Maybe || opened == Yes && !ended {
			verdict = Maybe
		}
		if opened != Yes {
			continue
		}
		if at := ascii.IndexFold(line, w.text); at >= 0 {
			found, line = w.opening.row, line[:at+len(w.text)-1]
		}
	}
	if found != nil {
		return found, Yes
	}
	return nil, verdict
}

// datagram returns the protocol of one whole datagram, or nil.
func (c *recogniser) datagram(sample Sample) *row {
	for _, r := range c.byDatagram {
		if r.Signs.Datagram(sample) {
			return r
		}
	}
	return nil
}
