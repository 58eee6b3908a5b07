package peer

/*
#cgo CFLAGS: -O2
#cgo LDFLAGS: -lhs
#include <stdlib.h>
#include <hs/hs.h>
#include "peer.h"

typedef struct { uint32_t *ids; size_t count; } hit_list;

static int keep_hit(unsigned id, unsigned long long from, unsigned long long to, unsigned flags, void *context) {
	hit_list *hits = context;
	hits->ids[hits->count++] = id;
	return 0;
}

static int count_hit(unsigned id, unsigned long long from, unsigned long long to, unsigned flags, void *context) {
	++*(size_t *)context;
	return 0;
}

static int stop_at_hit(unsigned id, unsigned long long from, unsigned long long to, unsigned flags, void *context) {
	return 1;
}

static size_t hs_list_hits(const hs_database_t *db, hs_scratch_t *scratch, const char *data, size_t length, uint32_t *ids) {
	hit_list hits = {ids, 0};
	hs_scan(db, data, length, 0, scratch, keep_hit, &hits);
	return hits.count;
}

static size_t hs_count_hits(const hs_database_t *db, hs_scratch_t *scratch, payloads input) {
	size_t count = 0;
	for (size_t i = 0; i < input.count; i++)
		hs_scan(db, input.block + input.offsets[i], input.offsets[i + 1] - input.offsets[i], 0, scratch, count_hit, &count);
	return count;
}

static void hs_match_each(const hs_database_t *db, hs_scratch_t *scratch, payloads input, int8_t *verdicts) {
	for (size_t i = 0; i < input.count; i++)
		verdicts[i] = hs_scan(db, input.block + input.offsets[i], input.offsets[i + 1] - input.offsets[i],
			0, scratch, stop_at_hit, NULL) == HS_SCAN_TERMINATED;
}
*/
import "C"

import (
	"errors"
	"fmt"
	"strings"
	"unsafe"
)

// Hyperscan is a block-mode database that reports each pattern at most once.
type Hyperscan struct {
	database *C.hs_database_t
	scratch  *C.hs_scratch_t
	patterns int
}

// HyperscanVersion returns the library's version.
func HyperscanVersion() string { return strings.Fields(C.GoString(C.hs_version()))[0] }

// CompileHyperscan compiles patterns, whose ids are their indexes, for this CPU.
func CompileHyperscan(patterns []Pattern) (*Hyperscan, error) {
	expressions := make([]*C.char, len(patterns))
	flags := make([]C.uint, len(patterns))
	ids := make([]C.uint, len(patterns))
	for i, pattern := range patterns {
		expression := pattern.anchored()
		if pattern.has('x') {
			expression = "(?x)" + expression
		}
		expressions[i] = C.CString(strings.ReplaceAll(expression, "\x00", `\x00`))
		flags[i], ids[i] = hyperscanFlags(pattern), C.uint(i)
	}
	defer func() {
		for _, expression := range expressions {
			C.free(unsafe.Pointer(expression))
		}
	}()
	var database *C.hs_database_t
	var failure *C.hs_compile_error_t
	if C.hs_compile_multi(&expressions[0], &flags[0], &ids[0], C.uint(len(patterns)), C.HS_MODE_BLOCK, nil, &database, &failure) != C.HS_SUCCESS { //nolint:gocritic // The finding is in what cgo generates.
		defer C.hs_free_compile_error(failure)
		return nil, fmt.Errorf("hyperscan: %s", C.GoString(failure.message))
	}
	return withScratch(database, len(patterns))
}

func hyperscanFlags(pattern Pattern) C.uint {
	flags := C.uint(C.HS_FLAG_SINGLEMATCH | C.HS_FLAG_ALLOWEMPTY)
	for letter, flag := range map[rune]C.uint{'i': C.HS_FLAG_CASELESS, 'm': C.HS_FLAG_MULTILINE, 's': C.HS_FLAG_DOTALL} {
		if pattern.has(letter) {
			flags |= flag
		}
	}
	return flags
}

func withScratch(database *C.hs_database_t, patterns int) (*Hyperscan, error) {
	var scratch *C.hs_scratch_t
	if C.hs_alloc_scratch(database, &scratch) != C.HS_SUCCESS { //nolint:gocritic // The finding is in what cgo generates.
		C.hs_free_database(database)
		return nil, errors.New("hyperscan: cannot allocate scratch")
	}
	return &Hyperscan{database: database, scratch: scratch, patterns: patterns}, nil
}

// Hits returns the indexes of the patterns that match data, in no fixed order.
// It reuses the memory of ids.
func (h *Hyperscan) Hits(ids []uint32, data []byte) []uint32 {
	if cap(ids) < h.patterns {
		ids = make([]uint32, h.patterns)
	}
	return ids[:C.hs_list_hits(h.database, h.scratch, chars(data), C.size_t(len(data)), (*C.uint32_t)(unsafe.SliceData(ids)))]
}

// CountHits scans each payload, and returns the number of hits in all.
func (h *Hyperscan) CountHits(payloads *Payloads) int {
	return int(C.hs_count_hits(h.database, h.scratch, payloads.forC()))
}

// MatchEach sets one verdict for each payload, and stops at its first hit.
func (h *Hyperscan) MatchEach(payloads *Payloads, verdicts []Verdict) {
	C.hs_match_each(h.database, h.scratch, payloads.forC(), verdictsForC(verdicts))
}

// Close frees the database.
func (h *Hyperscan) Close() {
	C.hs_free_scratch(h.scratch)
	C.hs_free_database(h.database)
}
