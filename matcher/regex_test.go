package matcher_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/matchbound/matchbound/compile"
	"github.com/matchbound/matchbound/matcher"
)

func ExampleRegex() {
	re, err := compile.Regex(`(['"])(?!admin)\w+\1`, "i")
	if err != nil {
		fmt.Println(err)
		return
	}
	var scanner matcher.Scanner
	text := []byte(`role='Admin' user="guest"`)
	start, end, err := re.Find(&scanner, text)
	fmt.Println(string(text[start:end]), err)
	engine, _ := re.Engine()
	fmt.Println(engine, "degree", re.Bound().Degree(), scanner.RegexSteps() <= re.Bound().At(len(text)))

	_, err = compile.Regex(`a(b|(?1))`, "")
	fmt.Println(err)
	// Output:
	// "guest" <nil>
	// backref degree 1 true
	// recursion and subroutine calls are not supported at offset 4
}

func TestRegexOutOfBudgetIsUndecided(t *testing.T) {
	if testing.Short() {
		t.Skip("spends a whole budget")
	}
	re, err := compile.Regex(`(\w+).*=.*\1!`, "")
	if err != nil {
		t.Fatal(err)
	}
	random, text := rand.New(rand.NewPCG(1, 1)), make([]byte, 20_000)
	for i := range text {
		text[i] = byte('a' + random.IntN(26))
	}
	var scanner matcher.Scanner
	if matched, err := re.Match(&scanner, append(text, "=_!"...)); matched || !errors.Is(err, matcher.ErrUndecided) {
		t.Errorf("got %v, %v after %d steps", matched, err, scanner.RegexSteps())
	}
	if matched, err := re.Match(&scanner, []byte("ab=b!")); !matched || err != nil {
		t.Errorf("the next search gave %v, %v", matched, err)
	}
}
