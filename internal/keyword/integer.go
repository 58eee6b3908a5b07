package keyword

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/cost"
	"github.com/matchbound/matchbound/internal/protocol/catalog"
	"github.com/matchbound/matchbound/internal/rulevm"
	"github.com/matchbound/matchbound/internal/usertext"
)

// numbersTest holds when the chosen instances of a buffer.Numeric buffer are in the range.
type numbersTest struct {
	Range  Range
	Choice choice
}

// number returns the parser of an option that compares a buffer.Numeric buffer.
// If that is also buffer.Multiple, the option can choose among its instances.
func number(id buffer.ID) Parser { return enumerated(id, nil) }

// enumerated is number for values that have names, which are given in lower case.
func enumerated(id buffer.ID, names map[string]uint64) Parser {
	return func(b *Builder, value string) error {
		value, side := cutSide(Unquoted(value))
		allowed, chosen, err := b.parseNumbers(value, names)
		if err != nil {
			return err
		}
		if chosen == (choice{}) {
			return b.addNumber(id, side, allowed)
		}
		if !catalog.Table.Traits(id).Has(buffer.Multiple) {
			return fmt.Errorf("there is only one value, so %s cannot choose among several", usertext.Excerpt(value))
		}
		all := b.ownChain(id, side)
		all.View.Instances = rulevm.AllNumbers
		return b.add(all, &numbersTest{allowed, chosen})
	}
}

// flagged is number for bits that have names, as in "fin,!comp".
func flagged(id buffer.ID, names map[string]uint64) Parser {
	return func(b *Builder, value string) error {
		value, side := cutSide(Unquoted(value))
		allowed, err := b.parseFlags(value, names)
		if err != nil {
			return err
		}
		return b.addNumber(id, side, allowed)
	}
}

// addNumber requires a buffer.Numeric buffer to be in a range.
func (b *Builder) addNumber(id buffer.ID, side Side, allowed Range) error {
	return b.addFixedTest(id, side, 1, func(field []byte) bool { return allowed.Contains(buffer.Number(field)) })
}

// addList requires it to be in one of several, or with negate in none.
func (b *Builder) addList(id buffer.ID, ranges []Range, negate bool) error {
	if len(ranges) == 0 {
		return errors.New("want at least one value")
	}
	return b.addFixedTest(id, EitherSide, 1+uint64(len(ranges))/4, func(field []byte) bool {
		n := buffer.Number(field)
		return slices.ContainsFunc(ranges, func(r Range) bool { return r.Contains(n) }) != negate
	})
}

// parseNumbers reads a comparison or a name, and after it which of several numbers have to fit.
func (b *Builder) parseNumbers(value string, names map[string]uint64) (allowed Range, chosen choice, err error) {
	list := Arguments(value)
	if count, counts := strings.CutPrefix(list[0], "count"); counts && len(list) == 1 {
		chosen.Mode = counted
		chosen.Count, err = b.parseRange(count)
		return everyNumber, chosen, err
	}
	if allowed, err = b.parseNamed(list[0], names); err != nil {
		return allowed, chosen, err
	}
	chosen, err = b.parseChoice(list[1:])
	return allowed, chosen, err
}

// parseNamed is parseRange, but also reads "name" and "!name".
func (b *Builder) parseNamed(text string, names map[string]uint64) (Range, error) {
	name, negated := Negation(strings.ToLower(text))
	if n, named := names[name]; named {
		return Range{Low: n, High: n, Outside: negated}, nil
	}
	if names != nil && isName(name) {
		return Range{}, fmt.Errorf("unknown value %s", usertext.Excerpt(name))
	}
	return b.parseRange(text)
}

// parseFlags is parseRange, but also reads a list of names. All have to fit;
// after "*" one has to be set, after "-" one must not fit, and after "=" no other bit may be set.
func (b *Builder) parseFlags(text string, names map[string]uint64) (Range, error) {
	list := strings.TrimLeft(text, "+*-= ")
	if first, _ := Negation(list); !isName(first[:min(len(first), 1)]) {
		return b.parseRange(text)
	}
	var named, set uint64
	for _, argument := range Arguments(strings.ToLower(list)) {
		name, negated := Negation(argument)
		bit, known := names[name]
		if !known || named&bit != 0 {
			return Range{}, fmt.Errorf("unknown or repeated flag %s", usertext.Excerpt(name))
		}
		named |= bit
		if !negated {
			set |= bit
		}
	}
	switch text[0] {
	case '*':
		return Range{Ignored: ^named, Outside: true}, nil
	case '=':
		return Range{Low: set, High: set}, nil
	default:
		return Range{Low: set, High: set, Ignored: ^named, Outside: text[0] == '-'}, nil
	}
}

func (*numbersTest) Shape() rulevm.Shape { return rulevm.Shape{} }

func (*numbersTest) Reach(r *rulevm.Reach) { r.Everything() }

func (*numbersTest) Cost(_ *rulevm.Analysis, cursors rulevm.Cursors) (cost.Bound, rulevm.Cursors) {
	return rulevm.EveryOffset.Plus(cursors.Steps()), cursors
}

func (op *numbersTest) Run(m *rulevm.Machine, text []byte, in, out []int32) []int32 {
	const size = rulevm.NumberBytes
	return m.Keep(in, out, false, 1+uint64(len(text)/size), func(int64) bool {
		return op.Choice.holds(len(text)/size, func(i int) bool { return op.Range.Contains(buffer.Number(text[i*size:][:size])) })
	})
}
