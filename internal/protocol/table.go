package protocol

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/matchbound/matchbound/internal/buffer"
)

// Table holds the protocols and their buffers. It never changes.
type Table struct {
	// All holds every buffer, and Bodies those that grow.
	All, Bodies buffer.Set
	// Directed holds the buffers that each direction's messages can have.
	Directed [2]buffer.Set

	rows      []*row
	byService [buffer.MaxServices]*row
	services  map[string]buffer.Service
	// filer is the first protocol that has files.
	filer *row

	specs  [256]buffer.Spec
	traits [256]buffer.Traits
	owners [256]buffer.Service
	// holders is the services in whose flows each buffer can be found.
	holders         [256]buffer.Services
	names, keywords map[string]buffer.ID
	// derived is all buffers but Raw, and closing those that a Done is about.
	derived, closing buffer.Set

	recogniser
}

// row is a Protocol with what follows from it.
type row struct {
	*Protocol
	// has holds the buffers of its own messages, and reach also those of what it carries.
	has, reach buffer.Set
	origins    [256]origin
}

// NewTable checks protocols and makes a table of them. Where the signs of two fit the same bytes, the earlier wins.
func NewTable(protocols ...*Protocol) (*Table, error) {
	t := &Table{services: map[string]buffer.Service{}, names: map[string]buffer.ID{}, keywords: map[string]buffer.ID{}}
	if err := t.declare(buffer.Common, buffer.Unknown); err != nil {
		return nil, err
	}
	for _, p := range protocols {
		if err := t.add(p); err != nil {
			return nil, fmt.Errorf("protocol %v: %w", p.Names, err)
		}
	}
	for _, r := range t.rows {
		var err error
		r.reach, err = t.reachOf(r, 0)
		if err != nil {
			return nil, fmt.Errorf("protocol %v: %w", r.Names, err)
		}
		for id := range r.reach.IDs() {
			t.holders[id] = t.holders[id].With(r.Service)
		}
	}
	t.derived = t.All.Minus(buffer.SetOf(buffer.Raw))
	t.recogniser = newRecogniser(t.rows)
	return t, nil
}

func (t *Table) add(p *Protocol) error {
	switch {
	case len(p.Names) == 0:
		return errors.New("it has no name")
	case p.Service == buffer.Unknown || p.Service >= buffer.MaxServices:
		return fmt.Errorf("its number %d is not from 1 to %d", p.Service, buffer.MaxServices-1)
	case t.byService[p.Service] != nil:
		return fmt.Errorf("%s has its number, %d", t.ServiceName(p.Service), p.Service)
	}
	if err := p.checkReaders(); err != nil {
		return err
	}
	for _, name := range p.Names {
		if _, taken := t.services[name]; taken {
			return fmt.Errorf("the name %s is taken", name)
		}
		t.services[name] = p.Service
	}
	r := &row{Protocol: p, has: buffer.Declared(p.Buffers).Union(p.Shares)}
	for id := range r.origins {
		r.origins[id] = r.originOf(buffer.ID(id))
	}
	t.rows, t.byService[p.Service] = append(t.rows, r), r
	if t.filer == nil && r.has.Has(buffer.FileData) {
		t.filer = r
	}
	return t.declare(p.Buffers, p.Service)
}

func (p *Protocol) checkReaders() error {
	reads := p.Stream.New != nil || p.Datagrams.New != nil
	switch {
	case !reads && !p.OnlyRecognised:
		return errors.New("it has no reader")
	case p.OnlyRecognised && (reads || len(p.Buffers)+len(p.Carries) > 0 || !p.Shares.Empty()):
		return errors.New("it is only recognised, but has a reader or buffers")
	}
	for _, reading := range [...]Reading{p.Stream, p.Datagrams} {
		switch cost := reading.Cost; {
		case reading.New == nil && cost != Cost{}:
			return errors.New("it has a cost with no reader")
		case reading.New == nil:
		case cost.PerByte <= 0 || cost.PerCall <= 0:
			return errors.New("a reader has no cost")
		case len(p.Carries) > 0 && cost.BytesPerCarry <= 0:
			return errors.New("a reader has no cost for what it carries")
		}
	}
	return nil
}

func (t *Table) declare(specs []buffer.Spec, owner buffer.Service) error {
	for _, spec := range specs {
		id := spec.ID
		switch {
		case spec.Name == "" || !spec.Traits.Has(buffer.Both):
			return fmt.Errorf("buffer %d lacks a name or a direction", id)
		case t.All.Has(id):
			return fmt.Errorf("%s has the number of %s, %d", spec.Name, t.specs[id].Name, id)
		}
		names := append([]string{spec.Name}, spec.Aliases...)
		for i, name := range slices.Concat(names, spec.Keywords) {
			_, isName := t.names[name]
			if _, isKeyword := t.keywords[name]; isName || isKeyword {
				return fmt.Errorf("the name %s is taken", name)
			}
			if i < len(names) {
				t.names[name] = id
			}
			if id != buffer.Raw || i >= len(names) {
				t.keywords[name] = id
			}
		}
		t.All, t.specs[id], t.traits[id], t.owners[id] = t.All.With(id), spec, spec.Traits, owner
		for dir := range buffer.Direction(2) {
			if spec.Traits.In(dir) {
				t.Directed[dir] = t.Directed[dir].With(id)
			}
		}
		if spec.Traits.Has(buffer.Body) {
			t.Bodies = t.Bodies.With(id)
		}
		if spec.Traits.Has(buffer.Body | buffer.Late) {
			t.closing = t.closing.With(id)
		}
	}
	return nil
}

func (t *Table) reachOf(r *row, carriers buffer.Services) (buffer.Set, error) {
	reach := r.has
	switch {
	case carriers.Has(r.Service):
		return reach, errors.New("what it carries comes round in a circle")
	case !reach.Within(t.All):
		return reach, errors.New("it shares a buffer that no row declares")
	}
	for _, service := range r.Carries {
		inner := t.row(service)
		if inner == nil || inner.OnlyRecognised {
			return reach, fmt.Errorf("it carries service %d, which has no reader", service)
		}
		more, err := t.reachOf(inner, carriers.With(r.Service))
		if err != nil {
			return reach, err
		}
		reach = reach.Union(more)
	}
	return reach, nil
}

// row returns nil for Unknown.
func (t *Table) row(service buffer.Service) *row {
	if service >= buffer.MaxServices {
		return nil
	}
	return t.byService[service]
}

// Protocols returns the rows, in their order.
func (t *Table) Protocols() []*Protocol {
	protocols := make([]*Protocol, len(t.rows))
	for i, r := range t.rows {
		protocols[i] = r.Protocol
	}
	return protocols
}

// ServiceName returns a protocol's canonical name, or "unknown".
func (t *Table) ServiceName(service buffer.Service) string {
	if r := t.row(service); r != nil {
		return r.Names[0]
	}
	return "unknown"
}

// ParseService reads a protocol's name in any dialect's spelling.
func (t *Table) ParseService(name string) (buffer.Service, bool) {
	service, known := t.services[strings.ToLower(name)]
	return service, known
}

// Under returns the services that a rule's header selects by naming one.
func (t *Table) Under(service buffer.Service) buffer.Services {
	services := buffer.ServicesOf(service)
	for _, r := range t.rows {
		if slices.Contains(r.StandsFor, service) {
			services = services.With(r.Service)
		}
	}
	return services
}

// Selected returns the services that a rule selects by a protocol's name.
func (t *Table) Selected(name string) (_ buffer.Services, known bool) {
	service, known := t.ParseService(name)
	if known && strings.EqualFold(name, t.row(service).Exact) {
		return buffer.ServicesOf(service), true
	}
	return t.Under(service), known
}

// Name returns a buffer's canonical name, or "unknown".
func (t *Table) Name(id buffer.ID) string {
	if name := t.specs[id].Name; name != "" {
		return name
	}
	return "unknown"
}

// Traits returns the facts about a buffer.
func (t *Table) Traits(id buffer.ID) buffer.Traits { return t.traits[id] }

// Owner returns the protocol that declares a buffer, or Unknown for those of buffer.Common.
func (t *Table) Owner(id buffer.ID) buffer.Service { return t.owners[id] }

// Holders returns the services whose flows can have a buffer: by their own messages, or by those that they carry.
func (t *Table) Holders(id buffer.ID) buffer.Services { return t.holders[id] }

// Together returns the services in which one transaction can have all of the buffers.
func (t *Table) Together(set buffer.Set) (services buffer.Services) {
	for _, r := range t.rows {
		if set.Within(r.reach) && (r.Kinds == nil || slices.ContainsFunc(r.Kinds, set.Within)) {
			services = services.With(r.Service)
		}
	}
	return services
}

// Pairing returns the services in which a transaction can have some of the buffers in its request, and others in its response.
func (t *Table) Pairing(set buffer.Set) (services buffer.Services) {
	for _, r := range t.rows {
		// What it carries does not pair by itself.
		if r.Pairs && !slices.ContainsFunc(r.Carries, func(inner buffer.Service) bool { return set.Within(t.row(inner).has) }) {
			services = services.With(r.Service)
		}
	}
	return services
}

// Parse reads a buffer's canonical name, or an alias.
func (t *Table) Parse(name string) (buffer.ID, bool) {
	id, known := t.names[name]
	return id, known
}

// Sticky returns the buffer of bytes that a rule's keyword selects.
func (t *Table) Sticky(keyword string) (buffer.ID, bool) {
	id, known := t.keywords[keyword]
	return id, known && !t.traits[id].Has(buffer.Numeric)
}

// Numeric returns the number that a rule's keyword tests.
func (t *Table) Numeric(keyword string) (buffer.ID, bool) {
	id, known := t.keywords[keyword]
	return id, known && t.traits[id].Has(buffer.Numeric)
}
