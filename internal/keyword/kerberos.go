package keyword

import (
	"fmt"
	"strings"

	"github.com/matchbound/matchbound/internal/protocol/kerberos"
	"github.com/matchbound/matchbound/internal/usertext"
)

var kerberosMessages = map[string]uint64{
	"as_req": kerberos.ASRequest, "as_rep": kerberos.ASReply, "tgs_req": kerberos.TGSRequest, "tgs_rep": kerberos.TGSReply,
	"ap_req": kerberos.APRequest, "ap_rep": kerberos.APReply, "error": kerberos.Error,
}

// encryptionTypes has the names of IANA's registry, and those of Microsoft's private types.
var encryptionTypes = map[string]int32{
	"des-cbc-crc": 1, "des-cbc-md4": 2, "des-cbc-md5": 3, "des3-cbc-md5": 5, "des3-cbc-sha1": 7,
	"dsawithsha1-cmsoid": 9, "md5withrsaencryption-cmsoid": 10, "sha1withrsaencryption-cmsoid": 11, "rc2cbc-envoid": 12,
	"rsaencryption-envoid": 13, "rsaes-oaep-env-oid": 14, "des-ede3-cbc-env-oid": 15, "des3-cbc-sha1-kd": 16,
	"aes128-cts-hmac-sha1-96": 17, "aes256-cts-hmac-sha1-96": 18, "aes128-cts-hmac-sha256-128": 19, "aes256-cts-hmac-sha384-192": 20,
	"rc4-hmac": 23, "rc4-hmac-exp": 24, "camellia128-cts-cmac": 25, "camellia256-cts-cmac": 26, "subkey-keymaterial": 65,
	"rc4-md4": -128, "rc4-plain2": -129, "rc4-lm": -130, "rc4-sha": -131, "des-plain": -132, "rc4-hmac-old": -133,
	"rc4-plain-old": -134, "rc4-hmac-old-exp": -135, "rc4-plain-old-exp": -136, "rc4-plain": -140, "rc4-plain-exp": -141,
}

// strongEncryption is AES and Camellia.
var strongEncryption = []Range{{Low: 17, High: 20}, {Low: 25, High: 26}}

// parseTicketEncryption reads "weak", "!weak", or a list of names and numbers.
func parseTicketEncryption(b *Builder, value string) error {
	value = strings.ToLower(Unquoted(value))
	if name, negated := Negation(value); name == "weak" {
		return b.addList(kerberos.TicketEncryption, strongEncryption, !negated)
	}
	var kinds []Range
	for _, item := range listItems(value) {
		kind, named := encryptionTypes[item]
		if !named {
			n, err := signed32(item)
			if err != nil {
				return fmt.Errorf("unknown type of encryption %s", usertext.Excerpt(item))
			}
			kind = int32(n)
		}
		kinds = append(kinds, Range{Low: uint64(uint32(kind)), High: uint64(uint32(kind))})
	}
	return b.addList(kerberos.TicketEncryption, kinds, false)
}
