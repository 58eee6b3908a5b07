package rules

import (
	"errors"
	"fmt"
	"slices"
	"unique"

	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/keyword"
	"github.com/matchbound/matchbound/internal/program"
	"github.com/matchbound/matchbound/internal/protocol/catalog"
	"github.com/matchbound/matchbound/internal/rulevm"
)

// compileHalves makes two rules of a transactional one, since a request's body is gone by the time of its response.
func (c *compiler) compileHalves(w *workspace) (*program.Rule, error) {
	request, err := c.build(w, false, keyword.RequestSide)
	if err != nil {
		return nil, err
	}
	rule, err := c.build(w, false, keyword.ResponseSide)
	if err != nil {
		return nil, err
	}
	if rule.Header.Services&request.Header.Services == 0 {
		return nil, errors.New("the request's buffers and the response's belong to different protocols")
	}
	both := rule.Buffers.Union(request.Buffers)
	if rule.Header.Services&request.Header.Services&catalog.Table.Pairing(both) == 0 {
		return nil, errors.New("a request and its response are one transaction only in HTTP, TLS, FTP and RFB: join two rules with a flowbit")
	}
	if rule.Review == nil && request.Review != nil {
		rule.Review = &program.Review{Reason: request.Review.Reason, Overrun: rule.Info.Steps}
	}
	rule.Request, request.IsRequest = request, true
	rule.Info.Kind = new(*rule.Info.Kind) // It was shared.
	rule.Info.Steps, rule.Info.Memory = rule.Info.Steps.Plus(request.Info.Steps), rule.Info.Memory.Max(request.Info.Memory)
	return rule, nil
}

// takeSide keeps the steps of one half. In a whole rule, a side that a buffer names limits the direction.
func (b *builder) takeSide(half keyword.Side) error {
	h := &b.Header
	if half == keyword.EitherSide {
		for _, s := range b.Steps {
			h.Directions[buffer.ToServer] = h.Directions[buffer.ToServer] && s.Chain.Side != keyword.ResponseSide
			h.Directions[buffer.ToClient] = h.Directions[buffer.ToClient] && s.Chain.Side != keyword.RequestSide
		}
		if h.Directions == [2]bool{} {
			return errors.New("the rule names both directions, which only one with the arrow => can")
		}
		return nil
	}
	if b.StatedDirection {
		return errors.New("a rule with the arrow => cannot have a direction in its flow option")
	}
	if err := b.Finish(); err != nil {
		return err
	}
	if err := b.keepSteps(half); err != nil {
		return err
	}
	// No state's name has a space.
	id := ruleID(b.Rule.Info.GID, b.Rule.Info.SID)
	b.Rule.Halves = &[2]rulevm.Name{unique.Make("request " + id), unique.Make("response " + id)}
	h.Directions = [2]bool{half == keyword.RequestSide, half == keyword.ResponseSide}
	if half == keyword.RequestSide {
		b.Rule.Tests = nil
	} else {
		h.Source, h.SourcePorts, h.Destination, h.DestinationPorts = h.Destination, h.DestinationPorts, h.Source, h.SourcePorts
	}
	return nil
}

func (b *builder) keepSteps(half keyword.Side) error {
	var definedOn [rulevm.MaxVariables + 1]keyword.Side
	for i := range b.Steps {
		chain, shape := &b.Steps[i].Chain, b.Steps[i].Op.Shape()
		sides := catalog.Table.Traits(chain.View.ID) & buffer.Both
		switch {
		case chain.View.ID == buffer.Raw || chain.View.ID == buffer.Packet:
			return errors.New("a rule with the arrow => reads only the buffers of a transaction")
		case chain.Side != keyword.EitherSide:
		case sides == buffer.Both:
			return fmt.Errorf("both directions have %s: give it the value to_server or to_client", catalog.Table.Name(chain.View.ID))
		case sides == buffer.Request:
			chain.Side = keyword.RequestSide
		default:
			chain.Side = keyword.ResponseSide
		}
		if slices.ContainsFunc(shape.Reads[:], func(v uint8) bool { return v != 0 && definedOn[v] != chain.Side }) {
			return errors.New("passing a value between a request and its response is not supported")
		}
		definedOn[shape.Defines] = chain.Side
	}
	b.Steps = slices.DeleteFunc(b.Steps, func(s keyword.Step) bool { return s.Chain.Side != half })
	if len(b.Steps) == 0 {
		return errors.New("a rule with the arrow => needs buffers of both the request and the response: use ->")
	}
	return nil
}
