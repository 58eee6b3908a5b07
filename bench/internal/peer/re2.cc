#include <re2/re2.h>

#include "peer.h"

void *re2_compile(const char *expression, size_t length) {
    RE2::Options options;
    options.set_encoding(RE2::Options::EncodingLatin1);
    options.set_log_errors(false);
    options.set_never_capture(true);
    RE2 *regex = new RE2(re2::StringPiece(expression, length), options);
    if (regex->ok()) return regex;
    delete regex;
    return nullptr;
}

void re2_match_each(const void *regex, payloads input, int8_t *verdicts) {
    const RE2 *re = static_cast<const RE2 *>(regex);
    for (size_t i = 0; i < input.count; i++) {
        re2::StringPiece text(input.block + input.offsets[i], input.offsets[i + 1] - input.offsets[i]);
        verdicts[i] = re->Match(text, 0, text.size(), RE2::UNANCHORED, nullptr, 0);
    }
}

void re2_free(void *regex) { delete static_cast<RE2 *>(regex); }
