package literal

import (
	"math"

	"github.com/matchbound/matchbound/internal/ascii"
)

// Bit is the unit of rarity: a string that scores one Bit more than another
// is expected half as often.
const Bit = 4

// The model is of traffic in general: half compressed or encrypted, where all
// bytes are alike, and the rest English, markup, protocol text and padding.
var (
	frequency                     = byteFrequencies()
	exactSurprise, foldedSurprise = surprises()
	commonGrams                   = gramsOf(commonText)
)

func byteFrequencies() (shares [256]float64) {
	weigh := func(weight float64, members string) {
		for i := range len(members) {
			shares[members[i]] += weight
		}
	}
	for b := range shares {
		shares[b] = 20
	}
	for rank, letter := range []byte("etaoinsrlcdhpmugfbwyvkxjqz") {
		weight := 330 * math.Pow(0.885, float64(rank))
		shares[letter] += weight
		shares[letter-ascii.CaseBit] += 8 + weight/12
	}
	weigh(600, "\x00")
	weigh(400, " ")
	weigh(80, "0./\n")
	weigh(55, "12\r\"=-\xff")
	weigh(35, "3456789<>:,\x01")
	weigh(18, ";_()\t&%'\x02\x03\x04")
	weigh(6, "?+*{}[]#!\\\x05\x06\x08\x10\x80")
	var total float64
	for _, weight := range shares {
		total += weight
	}
	for b := range shares {
		shares[b] /= total
	}
	return shares
}

func surprises() (exact, folded [256]uint8) {
	for b, share := range frequency {
		exact[b] = uint8(-Bit * math.Log2(share))
		if ascii.IsLetter(byte(b)) {
			share += frequency[b^ascii.CaseBit]
		}
		folded[b] = uint8(-Bit * math.Log2(share))
	}
	return exact, folded
}

// Frequency returns the share of b among the bytes of traffic in general.
func Frequency(b byte) float64 { return frequency[b] }

// Surprise returns the rarity of one byte.
func Surprise(b byte, caseless bool) int {
	if caseless {
		return int(foldedSurprise[b])
	}
	return int(exactSurprise[b])
}

// Rarity estimates how seldom the key occurs.
func (k Key) Rarity() int {
	var room [64]int32
	return int(k.AppendRarities(room[:0])[len(k.Text)])
}

// AppendRarities appends the rarity of each prefix of the key, the empty one
// first. A byte adds little if it repeats a neighbour or continues a common word.
func (k Key) AppendRarities(sums []int32) []int32 {
	var (
		total int32
		gram  uint32
	)
	sums = append(sums, 0)
	for i := range len(k.Text) {
		b := k.Text[i]
		gram = gram>>8 | uint32(b)<<24
		surprise := Surprise(b, k.Caseless)
		switch {
		case i >= 3 && commonGrams.has(gram), gram>>16 == '\r'|'\n'<<8, i >= 2 && b == k.Text[i-1] && b == k.Text[i-2]:
			surprise = Bit / 2
		case repeats(k.Text, i):
			surprise /= 3
		}
		total += int32(surprise)
		sums = append(sums, total)
	}
	return sums
}

// repeats reports whether byte i continues padding, or the zeros of UTF-16.
func repeats(text string, i int) bool {
	return i >= 1 && text[i] == text[i-1] || i >= 2 && text[i] == 0 && text[i-2] == 0
}

// gramSet is a hashed set of four-byte strings, without regard to case.
type gramSet [1 << 12]uint64

func gramBit(gram uint32) uint32 { return (gram | 0x20202020) * 0x9e3779b1 >> 14 }

func (s *gramSet) has(gram uint32) bool {
	bit := gramBit(gram)
	return s[bit/64]>>(bit%64)&1 != 0
}

func gramsOf(text string) *gramSet {
	var (
		set  gramSet
		gram uint32
	)
	for i := range len(text) {
		gram = gram>>8 | uint32(text[i])<<24
		bit := gramBit(gram)
		set[bit/64] |= 1 << (bit % 64)
	}
	return &set
}

// commonText is the stock phrases of HTTP, mail, markup, scripts and English.
const commonText = "GET / HTTP/1.1\r\nHost: www.\r\nUser-Agent: Mozilla/5.0 (Windows NT 10.0; Win64; x64) " +
	"AppleWebKit/537.36 (KHTML, like Gecko) Chrome/ Safari/537.36 Firefox/ Mozilla/4.0 (compatible; MSIE Linux " +
	"\r\nAccept: text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8\r\nAccept: */*\r\n" +
	"Accept-Language: en-US,en;q=0.5\r\nAccept-Encoding: gzip, deflate\r\nConnection: keep-alive\r\n" +
	"Connection: close\r\n\r\nPOST /index.html HTTP/1.0\r\nReferer: http://www.https://\r\nCookie: " +
	"HTTP/1.1 200 OK\r\nDate: GMT\r\nServer: Apache nginx\r\nContent-Type: text/plain; charset=utf-8\r\n" +
	"Content-Length: \r\nCache-Control: no-cache, max-age=\r\nLast-Modified: \r\nExpires: \r\nETag: \"" +
	"\r\nSet-Cookie: ; path=/\r\nTransfer-Encoding: chunked\r\nAccept-Ranges: bytes\r\nLocation: " +
	"application/x-www-form-urlencoded application/json application/octet-stream image/png image/jpeg " +
	"\r\nFrom: \r\nTo: \r\nSubject: \r\nContent-Disposition: form-data; name=\"; filename=\"" +
	".com/.net/.org/.php?id=.asp.htm.gif.jpg.png.css.js /images/ google microsoft " +
	"<!DOCTYPE html><html><head><title></title><meta name=\" content=\"<link rel=\"stylesheet\" " +
	"type=\"text/css\" href=\"http<script type=\"text/javascript\" src=\"</script></head><body>" +
	"<div class=\"\" id=\"\" style=\"\" width=\"\" height=\"\"></div><span </span><a href=\"/</a></li>" +
	"<img src=\"\" alt=\"<table </td></tr><form action=\"\" method=\"<input value=\"</body></html>" +
	"<?xml version=\"1.0\" encoding=\"&nbsp;&amp;&quot; function(){ return this. var document.window." +
	" if ( else true false null string object length color: font-size: margin padding border background " +
	" the and that with for from have are was not you your which will can all of the in the to the " +
	"tion ing ment ation ions here there other name user file data time page type text error message "
