package compile

import (
	"context"
	"errors"

	"github.com/matchbound/matchbound/matcher"
)

// Errors that Compile wraps. A bad rule is no error: see [Report].
var (
	// ErrInvalid: an option, an archive or the variables cannot be used, or the
	// source holds no rules at all.
	ErrInvalid = errors.New("invalid ruleset")
	// ErrLimit: the source passes one of the Limits.
	ErrLimit = errors.New("ruleset too large")
)

// Compile builds the ruleset. It stops early if ctx is cancelled.
func Compile(_ context.Context, _ Source, _ Options) (*matcher.Ruleset, *Report, error) {
	return nil, nil, errors.ErrUnsupported
}
