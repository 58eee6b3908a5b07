package rules

import (
	"github.com/matchbound/matchbound/compile/internal/listfiles"
	"github.com/matchbound/matchbound/compile/internal/source"
	"github.com/matchbound/matchbound/compile/internal/vars"
	"github.com/matchbound/matchbound/internal/keyword"
	"github.com/matchbound/matchbound/internal/usertext"
)

var datasetWord, datarepWord = source.NewWord("dataset"), source.NewWord("datarep")

// declareLists reads what the variables file and all rules say of sets, since one rule may use what another declares.
func declareLists(members []source.Member, variables source.File, statements []statement) *listfiles.Catalog {
	catalog := listfiles.New(members)
	text, _ := usertext.Decode(variables.Data) // readVariables reports the error.
	for name, set := range vars.Datasets(text) {
		use := keyword.DatasetUse{Name: name}
		use.Type, _ = keyword.DatasetType(set.Type) // The rules that use a set with no type are refused.
		use.File, use.Optional = set.Load, set.Load == ""
		if use.Optional {
			use.File = set.State
		}
		catalog.Declare(variables.Name, use)
	}
	var rule syntax
	for i := range statements {
		s := &statements[i]
		if !datasetWord.In(s.Text) && !datarepWord.In(s.Text) || rule.parse(s.Text) != nil {
			continue
		}
		for _, o := range rule.options {
			if o.name != "dataset" && o.name != "datarep" {
				continue
			}
			if use, err := keyword.ReadDatasetUse(o.name, o.value); err == nil {
				catalog.Declare(s.File, use)
			}
		}
	}
	return catalog
}

// Lists implements keyword.FrontEnd.
func (b *builder) Lists() keyword.Lists {
	b.workspace.readsLists = true
	return listfiles.For{Catalog: b.lists, File: b.workspace.file}
}
