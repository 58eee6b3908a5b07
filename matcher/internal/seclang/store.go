package seclang

import (
	"math"
	"strings"
	"unsafe"

	"github.com/matchbound/matchbound/internal/ascii"
	"github.com/matchbound/matchbound/internal/operator"
	"github.com/matchbound/matchbound/internal/program/secrule"
	"github.com/matchbound/matchbound/matcher/internal/verdict"
)

// store holds TX and the other collections that setvar writes.
type store struct {
	// variables has the ruleset's slots, and then those whose names were computed.
	variables []variable
	// names and computed are for the latter.
	names    []string
	computed map[string]int32
	// arena holds names and values. It only grows, so what has been read stays valid.
	arena         []byte
	uncertainties []uncertainty
	// computedUncertainty is why variables with computed names may be missing or wrong.
	computedUncertainty uncertainty
}

// variable holds no pointer, so that a store is quick to clear.
type variable struct {
	number int64
	// start and length locate the value in the arena, unless it isNumber.
	start, length int32
	// uncertainty is 1 + a place among the uncertainties, if the value is not known.
	uncertainty   int32
	set, isNumber bool
	// With an uncertainty, atLeast says that the value can only be greater, and mayLack that it may not be set.
	atLeast, mayLack bool
}

// maxStore is the most bytes that a transaction's variables take.
const maxStore = 8 << 20

func (s *store) open(set *secrule.Set) {
	s.variables = append(s.variables[:0], make([]variable, len(set.SlotNames))...)
}

func (s *store) reset() {
	const mostKeptBytes, mostKeptNames = 8 << 10, 128
	if len(s.names) > mostKeptNames || cap(s.arena) > mostKeptBytes {
		*s = store{}
	}
	clear(s.computed)
	s.variables, s.names, s.arena, s.uncertainties, s.computedUncertainty = s.variables[:0], emptied(s.names), s.arena[:0], emptied(s.uncertainties), uncertainty{}
}

func (s *store) size() int {
	const perName = 64
	return cap(s.variables)*int(unsafe.Sizeof(variable{})) + perName*len(s.names) + cap(s.arena)
}

func (s *store) passes(t *secrule.Threshold) bool {
	v := &s.variables[t.Slot]
	if !t.Count {
		return v.set && t.Comparison.Holds(v.number, t.Number)
	}
	if v.set {
		return t.Comparison.Holds(1, t.Number)
	}
	return t.Comparison.Holds(0, t.Number)
}

func (s *store) score(set *secrule.Set) (score int64) {
	for _, slot := range set.Scores {
		score = sum(score, s.variables[slot].number)
	}
	return score
}

// sum saturates.
func sum(a, b int64) int64 {
	switch total := a + b; {
	case b > 0 && total < a:
		return math.MaxInt64
	case b < 0 && total > a:
		return -math.MaxInt64
	default:
		return max(total, -math.MaxInt64)
	}
}

func (s *store) uncertaintyOf(place int32) uncertainty {
	if place == 0 {
		return uncertainty{}
	}
	return s.uncertainties[place-1]
}

// distrust notes that a variable may have been changed: with grows, only upwards.
func (s *store) distrust(slot int32, why uncertainty, grows bool) {
	v := &s.variables[slot]
	v.atLeast, v.mayLack = grows && v.set && (v.uncertainty == 0 || v.atLeast), v.mayLack || !v.set
	if v.uncertainty != 0 {
		return
	}
	if n := len(s.uncertainties); n == 0 || s.uncertainties[n-1] != why {
		s.uncertainties = append(s.uncertainties, why)
	}
	v.uncertainty = int32(len(s.uncertainties))
}

// valueOf returns the bytes of a variable.
func (e *engine) valueOf(v *variable) []byte {
	if v.isNumber {
		return e.texts.number(v.number)
	}
	return e.tx.store.arena[v.start:][:v.length:v.length]
}

// write sets a variable to a text.
func (e *engine) write(slot int32, value []byte) {
	s := &e.tx.store
	const copiedPerStep = 64
	if len(value) > 0 && (s.size()+len(value) > maxStore || !e.pay(uint64(len(value))/copiedPerStep)) {
		s.distrust(slot, e.shortage(), false)
		return
	}
	s.variables[slot] = variable{number: operator.Number(value), start: int32(len(s.arena)), length: int32(len(value)), set: true}
	s.arena = append(s.arena, value...)
}

// shortage is the uncertainty for work of the present rule that had no steps or no memory.
func (e *engine) shortage() uncertainty {
	if e.meter.Capped() {
		return uncertainty{verdict.Ceiling, e.run.rule}
	}
	return uncertainty{verdict.Budget, e.run.rule}
}

func (e *engine) capture(groups [][]byte) {
	for slot := range int32(secrule.Captures) {
		if int(slot) < len(groups) {
			e.write(slot, groups[slot])
		} else {
			e.tx.store.variables[slot] = variable{}
		}
	}
}

func (e *engine) assign(assignments []secrule.Assignment) {
	for i := range assignments {
		a := &assignments[i]
		slot, why := a.Slot, uncertainty{}
		if !e.pay(secrule.AssignSteps) {
			why = e.shortage()
		} else if slot == secrule.Computed {
			slot, why = e.slotOf(&a.Name)
		}
		if why.exists() {
			e.markAssignment(a, why)
		} else {
			e.assignTo(slot, a)
		}
	}
}

func (e *engine) assignTo(slot int32, a *secrule.Assignment) {
	s := &e.tx.store
	v := &s.variables[slot]
	if a.Op == secrule.Unset {
		*v = variable{}
		return
	}
	operand := variable{number: a.Value.Number}
	if source := s.sole(&a.Value); source != nil {
		operand = *source
		if a.Op == secrule.Store {
			*v = operand
			v.set, v.mayLack = true, false
			return
		}
	} else {
		value, why := e.expand(&a.Value)
		switch {
		case why.exists():
			v.set, v.mayLack = true, false
			s.distrust(slot, why, false)
			return
		case a.Op == secrule.Store:
			e.write(slot, value)
			return
		case !a.Value.Constant:
			operand.number = operator.Number(value)
		}
	}
	if a.Op == secrule.Subtract {
		operand.number, operand.atLeast = -operand.number, false
	}
	v.number, v.set, v.isNumber, v.mayLack = sum(v.number, operand.number), true, true, false
	if operand.uncertainty != 0 {
		s.distrust(slot, s.uncertaintyOf(operand.uncertainty), operand.atLeast)
	}
}

// sole returns the stored variable that a text consists of, or nil.
func (s *store) sole(t *secrule.Text) *variable {
	if len(t.Parts) != 1 || !t.Parts[0].Variable.Stored() {
		return nil
	}
	return &s.variables[t.Parts[0].Slot]
}

// slotOf finds or makes the variable with a computed name.
func (e *engine) slotOf(text *secrule.Text) (int32, uncertainty) {
	s := &e.tx.store
	name, why := e.expand(text)
	if why.exists() {
		return 0, why
	}
	if s.size()+len(name) > maxStore || !e.payBytes(secrule.NamedSteps, len(name)) {
		return 0, e.shortage()
	}
	start := len(s.arena)
	s.arena = ascii.AppendLower(s.arena, name)
	// The arena's bytes do not change until the map has been cleared.
	key := unsafe.String(&s.arena[start], len(name))
	slot, known := e.set.Slots[key]
	if !known {
		slot, known = s.computed[key]
	}
	if known {
		s.arena = s.arena[:start]
		return slot, uncertainty{}
	}
	if s.computed == nil {
		s.computed = map[string]int32{}
	}
	slot = int32(len(s.variables))
	s.computed[key], s.names, s.variables = slot, append(s.names, key), append(s.variables, variable{})
	return slot, uncertainty{}
}

// markEffects marks as uncertain what a link sets when it matches.
func (e *engine) markEffects(l *secrule.Link, why uncertainty) {
	for slot := int32(0); l.Capture && slot < secrule.Captures; slot++ {
		e.tx.store.distrust(slot, why, false)
		e.tx.store.variables[slot].mayLack = true
	}
	for i := range l.Assignments {
		e.markAssignment(&l.Assignments[i], why)
	}
}

func (e *engine) markAssignment(a *secrule.Assignment, why uncertainty) {
	s := &e.tx.store
	slots := a.Aliases
	if a.Slot == secrule.Computed {
		s.computedUncertainty = s.computedUncertainty.or(why)
	} else {
		slots = []int32{a.Slot}
	}
	grows := a.Op == secrule.Add && a.Value.Constant && a.Value.Number >= 0
	if source := s.sole(&a.Value); a.Op == secrule.Add && source != nil {
		grows = source.number >= 0 && (source.uncertainty == 0 || source.atLeast)
	}
	for _, slot := range slots {
		s.distrust(slot, why, grows)
		s.variables[slot].mayLack = s.variables[slot].mayLack || a.Op == secrule.Unset
	}
}

// pickStored returns the variables that a target selects, or false if it ran out of steps.
func (e *engine) pickStored(t *secrule.Target) bool {
	s, run := &e.tx.store, &e.run
	prefix := t.Variable.Prefix()
	take := func(slot int32, name string) {
		v := &s.variables[slot]
		if v.mayLack {
			run.countUncertainty = s.uncertaintyOf(v.uncertainty)
		}
		if v.set || v.uncertainty != 0 {
			key := unsafe.Slice(unsafe.StringData(name), len(name))[len(prefix):] // Keys are only read.
			run.picked = append(run.picked, member{key: key, text: e.texts.add(e.valueOf(v)), variable: t.Variable, uncertainty: v.uncertainty, atLeast: v.atLeast})
		}
	}
	if !e.fits(0) || !e.pay(secrule.ValueSteps*uint64(len(t.Slots))) {
		return false
	}
	for _, slot := range t.Slots {
		take(slot, e.set.SlotNames[slot])
	}
	if t.Key != "" {
		return true
	}
	if !e.pay(secrule.ValueSteps * uint64(len(s.names))) {
		return false
	}
	for i, name := range s.names {
		if strings.HasPrefix(name, prefix) && e.selects(&t.Selector, unsafe.Slice(unsafe.StringData(name), len(name))[len(prefix):]) {
			take(int32(len(e.set.SlotNames)+i), name)
		}
	}
	if s.computedUncertainty.exists() {
		run.unsure = run.unsure.or(s.computedUncertainty)
		run.countUncertainty = s.computedUncertainty
	}
	return true
}
