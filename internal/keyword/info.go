package keyword

import (
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/matchbound/matchbound/internal/program"
	"github.com/matchbound/matchbound/internal/usertext"
)

var messageEscapes = strings.NewReplacer(`\\`, `\`, `\"`, `"`, `\;`, `;`, `\:`, `:`, "\n", " ")

func parseMessage(b *Builder, value string) error {
	if strings.HasPrefix(value, `"`) {
		if err := parseRemark(b, value); err != nil {
			return err
		}
	}
	text := Unquoted(value)
	if strings.ContainsAny(text, "\\\n") {
		text = messageEscapes.Replace(text)
	}
	b.Rule.Info.Message = b.Keep(asUTF8(text))
	return nil
}

func parseSID(b *Builder, value string) error {
	if b.Rule.Info.SID != 0 {
		return errors.New("given twice")
	}
	sid, err := integer(value, 1, math.MaxUint32)
	b.Rule.Info.SID = uint32(sid)
	return err
}

func parseGID(b *Builder, value string) (err error) {
	b.Rule.Info.GID, err = Unsigned32(value)
	return err
}

func parseRevision(b *Builder, value string) (err error) {
	b.Rule.Info.Revision, err = Unsigned32(value)
	return err
}

func parsePriority(b *Builder, value string) error {
	priority, err := integer(value, 1, math.MaxInt32)
	b.Rule.Info.Priority, b.Rule.HasPriority = int(priority), true
	return err
}

func parseClass(b *Builder, value string) error {
	if class, extra := Setting(value); extra != "" {
		return fmt.Errorf("missing semicolon after %s", usertext.Excerpt(class))
	}
	b.Rule.Info.Class = b.front.Class(value)
	return nil
}

// maxRemarks is the most bytes of a rule's metadata and references that its alerts repeat.
const maxRemarks = 4 << 10

// remarks gathers a rule's program.Remarks. size counts their bytes as written.
type remarks struct {
	metadata, references []byte
	size                 int
}

// keepRemark keeps the remarks that alerts repeat.
func keepRemark(b *Builder, value string) error {
	if err := parseRemark(b, value); err != nil || b.name != "metadata" && b.name != "reference" {
		return err
	}
	list := &b.remarks.metadata
	if b.name == "reference" {
		list = &b.remarks.references
	}
	if value != "" && b.remarks.size+len(value) <= maxRemarks {
		*list = append(append(*list, asUTF8(Unquoted(value))...), program.EndOfRemark...)
		b.remarks.size += len(value)
	}
	return nil
}

func (b *Builder) finishRemarks() {
	if b.remarks.size > 0 {
		b.Rule.Info.Remarks = &program.Remarks{Metadata: b.texts.share(b.remarks.metadata), References: b.texts.share(b.remarks.references)}
	}
}

// parseRemark finds the option that a missing semicolon has made part of a
// remark, where it would be ignored in silence.
func parseRemark(b *Builder, value string) error {
	if strings.HasPrefix(value, `"`) {
		_, value, _ = QuotedString(value)
		value = " " + value
	}
	if space := strings.LastIndexAny(value, " \t\n"); space >= 0 {
		last := value[space+1:]
		if row := b.keywords[last]; row != nil && row.Kind == Modifier || b.front.IsBuffer(last) {
			return fmt.Errorf("missing semicolon before %s", usertext.Excerpt(last))
		}
	}
	if !strings.Contains(value, ":") {
		return nil
	}
	for rest := value; ; {
		space := strings.IndexAny(rest, " \t\n")
		if space < 0 {
			return nil
		}
		rest = rest[space+1:]
		end := strings.IndexAny(rest, ": \t(")
		if end < 0 || rest[end] != ':' {
			continue
		}
		name := rest[:end]
		if row := b.keywords[name]; row != nil && row.Kind != Remark && row.Kind != Transform {
			return fmt.Errorf("missing semicolon before %s", usertext.Excerpt(name))
		}
	}
}
