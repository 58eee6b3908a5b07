package render

import (
	"bufio"
	"io"
	"strings"

	"github.com/matchbound/matchbound/compile"
	"github.com/matchbound/matchbound/internal/cost"
	"github.com/matchbound/matchbound/internal/service/wire"
	pb "github.com/matchbound/matchbound/proto/matchbound/v1"
)

// ruleFields are what scripts are told about a rule.
type ruleFields struct {
	Rule    string         `json:"rule"`
	Status  compile.Status `json:"status"`
	Degree  int            `json:"degree"`
	Reason  string         `json:"reason"`
	File    string         `json:"file"`
	Line    int            `json:"line"`
	Message string         `json:"message,omitempty"`
	Steps   *boundFields   `json:"steps,omitempty"`
	Memory  *boundFields   `json:"memory,omitempty"`
}

type boundFields struct {
	Formula  string `json:"formula"`
	AtPacket uint64 `json:"at_1500"`
	AtStream uint64 `json:"at_65536"`
}

func fieldsOf(r *pb.RuleReport) ruleFields {
	return ruleFields{
		Rule: r.GetRule(), Status: statusOf(r), Degree: int(r.GetSteps().GetDegree()), Reason: r.GetReason(),
		File: r.GetFile(), Line: int(r.GetLine()), Message: r.GetMessage(),
		Steps: boundFieldsOf(r.GetSteps()), Memory: boundFieldsOf(r.GetMemory()),
	}
}

func statusOf(r *pb.RuleReport) compile.Status {
	return compile.Status(strings.ToLower(strings.TrimPrefix(r.GetStatus().String(), "RULE_STATUS_")))
}

func boundFieldsOf(b *pb.Bound) *boundFields {
	if b == nil {
		return nil
	}
	polynomial := cost.Bound(b.Coefficients)
	return &boundFields{b.Formula, polynomial.At(packetSize), polynomial.At(streamSize)}
}

// JSON prints a line for each rule, in the order of the text. The traffic, if
// there is any, has a line before them.
func (c Check) JSON(out io.Writer) error {
	w := bufio.NewWriter(out)
	encoder := newJSONEncoder(w)
	if c.Traffic != nil {
		if err := encoder.Encode(c.trafficLine()); err != nil {
			return err
		}
	}
	for i := range c.Report.Rules {
		if err := encoder.Encode(fieldsOf(wire.RuleReport(&c.Report.Rules[i]))); err != nil {
			return err
		}
	}
	return w.Flush()
}
