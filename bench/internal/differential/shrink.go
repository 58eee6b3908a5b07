package differential

// maxCut is the longest stretch that shrinking tries at every offset.
const maxCut = 12

// Shrink returns a smaller case for which fails still holds.
func Shrink(c Case, fails func(Case) bool) Case {
	for _, subject := range c.Subjects {
		if single := (Case{c.Expression, c.Flags, []string{subject}}); fails(single) {
			c = single
			break
		}
	}
	for before := ""; before != c.String(); {
		before = c.String()
		if len(c.Subjects) == 1 {
			c.Subjects = []string{shorten(c.Subjects[0], func(s string) bool { return fails(Case{c.Expression, c.Flags, []string{s}}) })}
		}
		c.Flags = shorten(c.Flags, func(s string) bool { return fails(Case{c.Expression, s, c.Subjects}) })
		expressionFails := func(s string) bool { return fails(Case{s, c.Flags, c.Subjects}) }
		c.Expression = unwrap(shorten(c.Expression, expressionFails), expressionFails)
	}
	return c
}

// shorten cuts stretches out of text, long ones first, while it still fails.
func shorten(text string, fails func(string) bool) string {
	for cut := len(text); cut > 0; cut = max(cut/2, min(cut-1, maxCut)) {
		stride := 1
		if cut > maxCut {
			stride = cut / 4
		}
		for at := 0; at+cut <= len(text); {
			if shorter := text[:at] + text[at+cut:]; fails(shorter) {
				text = shorter
			} else {
				at += stride
			}
		}
	}
	return text
}

// unwrap removes one pair of brackets and keeps what they hold, which cutting
// a single stretch cannot do.
func unwrap(expression string, fails func(string) bool) string {
	var opens []int
	for i, c := range []byte(expression) {
		if c == '(' {
			opens = append(opens, i)
		}
		if c != ')' || len(opens) == 0 {
			continue
		}
		open := opens[len(opens)-1]
		opens = opens[:len(opens)-1]
		for content := open + 1; content <= min(open+6, i); content++ {
			if bare := expression[:open] + expression[content:i] + expression[i+1:]; fails(bare) {
				return bare
			}
		}
	}
	return expression
}
