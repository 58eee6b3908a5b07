package main

import (
	"encoding/xml"
	"os"
	"strings"
	"testing"
)

func TestAPartialRunKeepsTheOtherRows(t *testing.T) {
	all := []benchmark{{name: "a", table: tablePeers, target: 2}, {name: "b<", table: tablePeers, target: 1}, {name: "c", table: tablePeers, target: 1}}
	page, _, err := updatePage("before\n<!-- bench:peers -->\n<!-- /bench:peers -->\nafter\n", all,
		map[string]figure{"a": {1.999, "1 s", "x, 2 s"}, "b<": {1.15, "3 s", "y, 4 s"}})
	if err != nil {
		t.Fatal(err)
	}
	page, bars, err := updatePage(page, all, map[string]figure{"c": {1234, "5 s", "z, 6 s"}})
	if err != nil {
		t.Fatal(err)
	}
	const rows = "| `a` | 1.99 | short of 2 | 1 s | x, 2 s |\n| `b<` | 1.15 | meets 1 | 3 s | y, 4 s |\n| `c` | 1,230 | meets 1 | 5 s | z, 6 s |\n"
	if !strings.Contains(page, rows) || !strings.HasPrefix(page, "before\n") || !strings.HasSuffix(page, "\nafter\n") {
		t.Errorf("got\n%s", page)
	}
	var chart struct {
		Texts []string `xml:"text"`
	}
	if err := xml.Unmarshal([]byte(drawChart(bars)), &chart); err != nil {
		t.Fatal(err)
	}
	if texts := strings.Join(chart.Texts, " "); !strings.HasSuffix(texts, "a 1.99× b< 1.15× c 1,230×") {
		t.Errorf("the chart says %s", texts)
	}
}

func TestThePageHasATableForEveryCase(t *testing.T) {
	page, err := os.ReadFile("../docs/" + pageName)
	if err != nil {
		t.Fatal(err)
	}
	figures := map[string]figure{}
	for _, b := range benchmarks() {
		figures[b.name] = figure{ratio: 1}
	}
	if _, _, err := updatePage(string(page), benchmarks(), figures); err != nil || len(figures) != len(benchmarks()) {
		t.Errorf("%v, or two cases share a name", err)
	}
}
