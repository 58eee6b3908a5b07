package command

import (
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// applyEnvironment sets each flag that the command line left alone from its
// variable, unless that is empty. A flag that can be repeated takes a list with
// the separator of PATH.
func applyEnvironment(flags *pflag.FlagSet, getenv func(string) string) error {
	var errs []error
	flags.VisitAll(func(flag *pflag.Flag) {
		name := "MATCHBOUND_" + strings.ToUpper(strings.ReplaceAll(flag.Name, "-", "_"))
		text := getenv(name)
		if flag.Changed || text == "" || flag.Name == "help" || flag.Name == "version" {
			return
		}
		values := []string{text}
		if flag.Value.Type() == "stringArray" {
			values = filepath.SplitList(text)
		}
		for _, value := range values {
			if err := flag.Value.Set(value); err != nil {
				errs = append(errs, fmt.Errorf("invalid %s: %w", name, err))
			}
		}
		flag.Changed = true
		flag.Annotations = withAnnotation(flag.Annotations, name)
	})
	return errors.Join(errs...)
}

const environmentAnnotation = "environment"

func withAnnotation(annotations map[string][]string, variable string) map[string][]string {
	if annotations == nil {
		annotations = make(map[string][]string)
	}
	annotations[environmentAnnotation] = []string{variable}
	return annotations
}

// typed reports whether a flag was given on the command line itself.
func typed(cmd *cobra.Command, name string) bool {
	flag := cmd.Flags().Lookup(name)
	return flag != nil && flag.Changed && flag.Annotations[environmentAnnotation] == nil
}

// setDefault gives a shared flag another default for one command.
func setDefault(cmd *cobra.Command, name, value string) *pflag.Flag {
	flag := cmd.Flags().Lookup(name)
	if err := flag.Value.Set(value); err != nil {
		panic(err)
	}
	flag.DefValue = value
	return flag
}

// choice is a flag that takes one of a few words.
type choice[T ~string] struct {
	value *T
	words []string
}

// choiceVar registers a choice, with completion. The first word is the default.
func choiceVar[T ~string](cmd *cobra.Command, value *T, name, usage string, words ...T) {
	c := choice[T]{value: value}
	for _, word := range words {
		c.words = append(c.words, string(word))
	}
	*value = words[0]
	cmd.Flags().Var(c, name, usage+": "+strings.Join(c.words, ", "))
	_ = cmd.RegisterFlagCompletionFunc(name, cobra.FixedCompletions(c.words, cobra.ShellCompDirectiveNoFileComp))
}

func (c choice[T]) String() string { return string(*c.value) }
func (choice[T]) Type() string     { return "string" }

func (c choice[T]) Set(word string) error {
	word = strings.ToLower(word)
	if !slices.Contains(c.words, word) {
		return fmt.Errorf("expected one of %s", strings.Join(c.words, ", "))
	}
	*c.value = T(word)
	return nil
}

// byteSize is a flag that takes a number of bytes, such as 1500 or 4MiB.
type byteSize int

var sizeUnits = map[string]int{
	"": 1, "b": 1, "kb": 1e3, "mb": 1e6, "gb": 1e9,
	"k": 1 << 10, "m": 1 << 20, "g": 1 << 30, "ki": 1 << 10, "mi": 1 << 20, "gi": 1 << 30, "kib": 1 << 10, "mib": 1 << 20, "gib": 1 << 30,
}

func (*byteSize) Type() string { return "size" }

func (s *byteSize) String() string {
	n, unit := int(*s), ""
	for _, larger := range []string{"KiB", "MiB", "GiB"} {
		if n == 0 || n%1024 != 0 {
			break
		}
		n, unit = n/1024, larger
	}
	return strconv.Itoa(n) + unit
}

func (s *byteSize) Set(text string) error {
	suffix := strings.TrimLeft(text, "0123456789")
	n, err := strconv.Atoi(strings.TrimSuffix(text, suffix))
	unit, known := sizeUnits[strings.ToLower(strings.TrimSpace(suffix))]
	if err != nil || !known || n > math.MaxInt/unit {
		return errors.New("expected a size such as 1500, 64KiB or 4MiB")
	}
	*s = byteSize(n * unit)
	return nil
}
