// Command fuzz compares Matchbound with libpcre2 on random patterns and
// subjects, and prints each disagreement, shrunk. It exits 1 if it found any.
package main

import (
	"flag"
	"fmt"
	"os"
	"time"

	"github.com/matchbound/matchbound/bench/internal/differential"
)

// findingsPerKind is how many findings of one kind are shrunk and printed.
const findingsPerKind = 5

func main() {
	duration := flag.Duration("time", 10*time.Minute, "how long to run")
	seed := flag.Uint64("seed", uint64(time.Now().UnixNano()), "the seed of the first case; each next case has the next")
	flag.Parse()

	var checker differential.Checker
	kinds := map[string]int{}
	next := *seed
	for deadline := time.Now().Add(*duration); time.Now().Before(deadline); next++ {
		c := differential.Generate(next)
		finding := checker.Check(c)
		if finding == nil {
			continue
		}
		if kinds[finding.Kind]++; kinds[finding.Kind] <= findingsPerKind {
			c, finding = differential.Smallest(c, finding)
			fmt.Printf("seed %d: %v\n\t%v\n", next, c, finding)
		}
	}
	fmt.Printf("seeds %d to %d: %+v\n", *seed, next-1, checker.Tally)
	if len(kinds) > 0 {
		fmt.Println("findings by kind:", kinds)
		os.Exit(1)
	}
}
