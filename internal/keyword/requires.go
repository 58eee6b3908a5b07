package keyword

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/matchbound/matchbound/internal/usertext"
)

// ErrLeftOut is wrapped by the error of a rule that asks not to be loaded. It is no fault.
var ErrLeftOut = errors.New("the rule is left out")

// suricataVersion is that of the manual which the keywords follow.
var suricataVersion = [3]int{8, 0, 6}

// featureKeywords gives a keyword that stands for each feature.
var featureKeywords = map[string]string{"ja3": "ja3.hash", "ja4": "ja4.hash"}

func parseRequires(b *Builder, value string) error {
	unmet, versions := "", 0
	for _, argument := range Arguments(Unquoted(value)) {
		kind := argument[:len(argument)-len(strings.TrimLeft(argument, "abcdefghijklmnopqrstuvwxyz0123456789-_"))]
		what, met := strings.TrimSpace(argument[len(kind):]), false
		switch kind {
		case "":
			return fmt.Errorf("%s is not a requirement", usertext.Excerpt(argument))
		case "feature":
			met = b.front.Has(featureKeywords[what])
		case "keyword":
			met = b.front.Has(what)
		case "version":
			var wellFormed bool
			met, wellFormed = versionFits(what)
			versions++
			if !wellFormed || versions > 1 {
				return fmt.Errorf("want one version, such as >= 7.0.4 < 8 | >= 8.0.3, and not %s", usertext.Excerpt(what))
			}
		}
		if !met && unmet == "" {
			unmet = argument
		}
	}
	if unmet != "" {
		return fmt.Errorf("%s: %w", usertext.Excerpt(unmet), ErrLeftOut)
	}
	return nil
}

var versionLimit = regexp.MustCompile(`^\s*([<>]=?)\s*(\d{1,3})(?:\.(\d{1,3}))?(?:\.(\d{1,3}))?\s*`)

// versionFits reports whether all the limits of one alternative hold.
func versionFits(text string) (fits, wellFormed bool) {
	for limits := range strings.SplitSeq(text, "|") {
		all := true
		for more := true; more; more = limits != "" {
			found := versionLimit.FindStringSubmatch(limits)
			if found == nil {
				return false, false
			}
			var limit [3]int
			for i := range limit {
				limit[i], _ = strconv.Atoi(found[2+i]) // A part that is left out is 0.
			}
			order := slices.Compare(suricataVersion[:], limit[:])
			all, limits = all && comparisons[found[1]].holds(uint64(order+1), 1), limits[len(found[0]):]
		}
		fits = fits || all
	}
	return fits, true
}

func parseEnable(_ *Builder, value string) error {
	switch value {
	case "", "yes", "inherit":
		return nil
	case "no":
		return fmt.Errorf("no: %w", ErrLeftOut)
	default:
		return fmt.Errorf("%s is not yes, no or inherit", usertext.Excerpt(value))
	}
}
