package render

import (
	"bufio"
	"crypto/sha256"
	_ "embed"
	"encoding/base64"
	"fmt"
	"html/template"
	"io"
	"strings"

	"github.com/matchbound/matchbound/cmd/matchbound/internal/traffic"
	"github.com/matchbound/matchbound/compile"
	"github.com/matchbound/matchbound/internal/cost"
	"github.com/matchbound/matchbound/internal/usertext"
	"github.com/matchbound/matchbound/matcher"
)

var (
	//go:embed page.html
	pageTemplate string
	//go:embed page.css
	pageStyle string
	//go:embed page.js
	pageScript string
)

// pageData is what the page's script draws.
type pageData struct {
	Budget     uint64     `json:"budget"`
	MaxPayload int        `json:"maxPayload"`
	Ruleset    []uint64   `json:"ruleset"`
	Rules      []pageRule `json:"rules"`
	StepNanos  uint32     `json:"stepNanos"`
	// Ceiling and LowestCeiling are 0 if there is none. Base is what each payload earns.
	Ceiling       uint64 `json:"ceiling"`
	LowestCeiling uint64 `json:"lowestCeiling"`
	Base          uint64 `json:"base"`
	// Cells are the traffic: a size, steps, and the number of such payloads.
	Cells [][3]uint64 `json:"cells"`
}

// pageFuncs are what the template calls.
func (c Check) pageFuncs() template.FuncMap {
	const rulesListed = 10
	return template.FuncMap{
		"count": Count[int], "size": Size[int], "bytes": Size[int64], "steps": steps, "rate": rate, "plural": Plural, "safe": usertext.Safe,
		"credit": matcher.Credit, "carry": func() uint64 { return cost.CeilingCarry },
		"throughput": func(ceiling uint64, size int) string { return throughput(ceiling, size, c.Step) },
		"share":      c.share, "costliestPayload": c.costliestPayload,
		"costliestRules": func() []traffic.RuleCost { return c.costliestOnTraffic(rulesListed) },
	}
}

type pageRule struct {
	ID           string         `json:"id"`
	Status       compile.Status `json:"status"`
	Place        string         `json:"place"`
	Message      string         `json:"message,omitempty"`
	Reason       string         `json:"reason,omitempty"`
	Formula      string         `json:"formula,omitempty"`
	Coefficients []uint64       `json:"bound,omitempty"`
}

// HTML prints one page that needs nothing else. Its policy lets only its own
// script and style run, and loads nothing.
func (c Check) HTML(out io.Writer) error {
	page, err := template.New("page").Funcs(c.pageFuncs()).Parse(pageTemplate)
	if err != nil {
		return err
	}
	data := pageData{
		Budget: c.Options.Budget, MaxPayload: c.Options.MaxPayload, Ruleset: c.Ruleset.Steps().Coefficients(), Rules: []pageRule{},
		StepNanos: uint32(c.Step), Ceiling: c.Ruleset.Ceiling(), Base: cost.CeilingBase,
	}
	if c.Traffic != nil {
		data.LowestCeiling = c.Traffic.LowestCeiling
		for _, cell := range c.Traffic.Cells {
			data.Cells = append(data.Cells, [3]uint64{cell.Size, cell.Steps, uint64(cell.Payloads)})
		}
	}
	for _, r := range c.Report.Rules {
		row := pageRule{
			ID: usertext.Safe(r.ID), Status: r.Status, Reason: usertext.Safe(brief(r.Reason)), Place: usertext.Safe(fmt.Sprintf("%s:%d", r.File, r.Line)),
		}
		if r.Rule != nil {
			row.Message, row.Formula, row.Coefficients = usertext.Safe(r.Rule.Message), r.Rule.Steps.String(), r.Rule.Steps.Coefficients()
		}
		data.Rules = append(data.Rules, row)
	}
	w := bufio.NewWriter(out)
	err = page.Execute(w, struct {
		Check
		Engines []engineUse
		Policy  string
		Style   template.CSS
		Script  template.JS
		Data    pageData
	}{
		c, engineUses(c.Report.Artifacts),
		fmt.Sprintf("default-src 'none'; style-src %s; script-src %s", policyHash(pageStyle), policyHash(pageScript)),
		template.CSS(pageStyle), template.JS(pageScript), data,
	})
	if err != nil {
		return err
	}
	return w.Flush()
}

// policyHash names inline text as a browser sees it, which is with LF line ends.
func policyHash(text string) string {
	sum := sha256.Sum256([]byte(strings.ReplaceAll(text, "\r\n", "\n")))
	return "'sha256-" + base64.StdEncoding.EncodeToString(sum[:]) + "'"
}
