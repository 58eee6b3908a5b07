package keyword

import (
	"errors"
	"fmt"
	"strings"

	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/rulevm"
)

// modifier returns the parser of an option that changes the content before it.
func modifier(modify func(b *Builder, s *Step, c *Content, value string) error) Parser {
	return func(b *Builder, value string) error {
		if b.lastContent < 0 {
			return errors.New("there is no content before it")
		}
		s := &b.Steps[b.lastContent]
		if hashed, isHashed := s.Op.(*hashedContent); isHashed {
			return hashed.modify(b, b.name, value)
		}
		content, _ := s.Op.(*Content)
		if err := modify(b, s, content, value); err != nil {
			return err
		}
		if s.absolute && content.Relative {
			return errors.New("one content cannot have both depth, offset or startswith and distance or within")
		}
		return nil
	}
}

func parseNoCase(_ *Builder, _ *Step, c *Content, value string) error {
	c.Caseless = true
	return noValue(value)
}

func parseRawBytes(_ *Builder, s *Step, _ *Content, value string) error {
	if s.Chain.View.ID != buffer.Raw {
		s.Chain = chainOf(buffer.Raw)
	}
	return noValue(value)
}

func parseOffset(b *Builder, s *Step, c *Content, value string) (err error) {
	s.absolute = true
	c.Offset, err = b.operand(value, -MaxOffset, MaxOffset)
	return err
}

func parseDepth(b *Builder, s *Step, c *Content, value string) (err error) {
	s.absolute, c.Bounded = true, true
	c.Length, err = b.operand(value, int64(len(c.Text)), MaxOffset)
	return windowError(err, c)
}

func parseDistance(b *Builder, _ *Step, c *Content, value string) (err error) {
	c.Relative = true
	c.Offset, err = b.operand(value, -MaxOffset, MaxOffset)
	return err
}

func parseWithin(b *Builder, _ *Step, c *Content, value string) (err error) {
	c.Relative, c.Bounded = true, true
	c.Length, err = b.operand(value, int64(len(c.Text)), MaxOffset)
	return windowError(err, c)
}

func parseStartsWith(_ *Builder, s *Step, c *Content, value string) error {
	s.absolute, c.Bounded, c.Length = true, true, rulevm.Operand{Constant: int64(len(c.Text))}
	return noValue(value)
}

func parseEndsWith(_ *Builder, _ *Step, c *Content, value string) error {
	c.AtEnd = true
	return noValue(value)
}

func parseFastPatternOffset(_ *Builder, s *Step, c *Content, value string) error {
	offset, err := integer(value, 0, int64(len(c.Text)-1))
	s.Fast.Chosen, s.Fast.Offset = true, int(offset)
	return err
}

func parseFastPatternLength(_ *Builder, s *Step, _ *Content, value string) error {
	length, err := integer(value, 1, MaxOffset)
	s.Fast.Chosen, s.Fast.Length = true, int(length)
	return err
}

func windowError(err error, c *Content) error {
	if err != nil {
		return fmt.Errorf("%w (the content has %d bytes)", err, len(c.Text))
	}
	return nil
}

func parseFastPattern(b *Builder, s *Step, c *Content, value string) error {
	s.Fast.Chosen = true
	if value == "only" {
		c.Caseless = c.Caseless || b.Dialect.FastPatternOnlyFolds
		return nil
	}
	if value == "" {
		return nil
	}
	offsetText, lengthText, _ := strings.Cut(value, ",")
	offset, offsetErr := integer(offsetText, 0, int64(len(c.Text)-1))
	length, lengthErr := integer(lengthText, 1, MaxOffset)
	s.Fast.Offset, s.Fast.Length = int(offset), int(length)
	if offsetErr != nil {
		return offsetErr
	}
	return lengthErr
}
