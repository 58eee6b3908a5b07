#ifndef MATCHBOUND_PEER_H
#define MATCHBOUND_PEER_H

#include <stddef.h>
#include <stdint.h>

enum { VERDICT_GAVE_UP = -1, VERDICT_NO_MATCH = 0, VERDICT_MATCHED = 1 };

/* Payload i is block[offsets[i]] up to block[offsets[i + 1]]. */
typedef struct {
    const char *block;
    const size_t *offsets;
    size_t count;
} payloads;

#ifdef __cplusplus
extern "C" {
#endif

void *re2_compile(const char *expression, size_t length);
void re2_match_each(const void *regex, payloads input, int8_t *verdicts);
void re2_free(void *regex);

#ifdef __cplusplus
}
#endif

#endif
