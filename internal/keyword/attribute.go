package keyword

import (
	"fmt"
	"math"
	"strings"

	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/usertext"
)

// attribute returns the parser of a name, and perhaps a comparison after it. Each
// instance of the buffer has the number of a name above its 32 bits of value.
func attribute(id buffer.ID, names map[string]uint64) Parser {
	return func(b *Builder, value string) (err error) {
		value = strings.ToLower(Unquoted(value))
		comparison := strings.TrimLeft(value, "abcdefghijklmnopqrstuvwxyz0123456789_")
		name := value[:len(value)-len(comparison)]
		wanted, known := names[name]
		if !known {
			return fmt.Errorf("unknown name %s", usertext.Excerpt(name))
		}
		allowed := everyNumber
		if comparison != "" {
			if allowed, err = b.parseRange(comparison); err != nil {
				return err
			}
		}
		return b.addFixedTest(id, EitherSide, 1, func(field []byte) bool {
			n := buffer.Number(field)
			return n>>32 == wanted && allowed.Contains(n&math.MaxUint32)
		})
	}
}
