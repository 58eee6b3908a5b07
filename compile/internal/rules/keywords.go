package rules

import (
	"errors"
	"fmt"
	"strings"

	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/program"
	"github.com/matchbound/matchbound/internal/usertext"
)

// handler applies one option's value to the rule being built.
type handler func(b *builder, value string) error

// keywords holds every option but buffers, transforms and content modifiers,
// which have tables of their own.
var keywords = map[string]handler{
	"msg": (*builder).message, "sid": (*builder).sid, "gid": (*builder).gid, "rev": (*builder).revision,
	"classtype": (*builder).class, "priority": (*builder).priority,

	"content": (*builder).content, "uricontent": (*builder).uriContent, "pcre": (*builder).pcre,
	"isdataat": (*builder).isDataAt, "bsize": (*builder).bufferSize, "bufferlen": (*builder).bufferSize,
	"urilen":    (*builder).uriLength,
	"byte_test": (*builder).byteTest, "byte_jump": (*builder).byteJump,
	"byte_extract": (*builder).byteExtract, "byte_math": (*builder).byteMath,
	"base64_decode": (*builder).base64Decode, "base64_data": (*builder).base64Data,
	"ber_data": (*builder).berData, "ber_skip": (*builder).berSkip,

	"tls.version": (*builder).tlsVersion, "ssl_version": (*builder).tlsVersion, "ssl_state": (*builder).tlsState,
	"sip_method": (*builder).sipMethod, "sip_stat_code": (*builder).sipStatus,

	"flow": (*builder).flow, "service": (*builder).service, "app-layer-protocol": (*builder).applicationProtocol,
	"flowbits": (*builder).flowbits, "flowint": (*builder).flowint, "xbits": (*builder).xbits,
	"noalert": (*builder).noAlert, "stream_size": (*builder).streamSize,
	"threshold": (*builder).threshold, "detection_filter": (*builder).detectionFilter,

	"dsize": field(program.PayloadSize), "ttl": field(program.TTL), "tos": field(program.TOS),
	"id": field(program.IPID), "fragoffset": field(program.FragmentOffset),
	"seq": field(program.Sequence), "tcp.seq": field(program.Sequence),
	"ack": field(program.Acknowledgement), "tcp.ack": field(program.Acknowledgement),
	"window": field(program.Window), "tcp.window": field(program.Window),
	"itype": field(program.ICMPType), "icode": field(program.ICMPCode),
	"icmp_id": field(program.ICMPID), "icmp_seq": field(program.ICMPSequence),
	"ip_proto": (*builder).ipProtocol, "flags": (*builder).tcpFlags, "tcp.flags": (*builder).tcpFlags,
	"fragbits": (*builder).fragmentBits, "ipopts": (*builder).ipOption, "sameip": (*builder).sameAddress,
}

// remarks are the options that never change whether a rule matches.
var remarks = map[string]bool{
	"reference": true, "metadata": true, "rem": true, "target": true, "tag": true,
	"logto": true, "prefilter": true,
}

// refusals says why a known option is not supported.
var refusals = map[string]string{
	"lua": readsFiles, "luajit": readsFiles, "dataset": readsFiles, "datarep": readsFiles, "iprep": readsFiles,
	"geoip": readsFiles, "filemd5": readsFiles, "filesha1": readsFiles, "filesha256": readsFiles, "so": readsFiles, "soid": readsFiles,
	"replace": acts, "resp": acts, "react": acts, "filestore": acts, "bypass": acts,
	"dce_iface": needsDCE, "dce_opnum": needsDCE, "dce_stub_data": needsDCE,
	"dcerpc.iface": needsDCE, "dcerpc.opnum": needsDCE, "dcerpc.stub_data": needsDCE,
	"asn1":            "ASN.1 is not validated",
	"ftpbounce":       "FTP commands are not parsed",
	"app-layer-event": "another engine's parser events are not reproduced",
	"decode-event":    "another engine's decoder events are not reproduced",
	"stream-event":    "another engine's stream events are not reproduced",
}

const (
	readsFiles = "it needs a file on the server, and an upload never reads one"
	acts       = "it changes or stores traffic, and Matchbound only matches"
	needsDCE   = "DCE/RPC calls are not decoded"
)

func (b *builder) apply(o option) error {
	if handle, found := keywords[o.name]; found {
		return handle(b, o.value)
	}
	if remarks[o.name] {
		return swallowedOption(o.value)
	}
	if modify, found := contentModifiers[o.name]; found {
		return b.modifyContent(modify, o.value)
	}
	if id, found := modifierBuffers[o.name]; found && b.dialect != buffer.Snort3 {
		return b.moveContent(id, o.value)
	}
	if id, found := stickyBuffer(o.name); found {
		return b.selectBuffer(id, o.value)
	}
	if kind, found := transforms[o.name]; found {
		return b.transform(kind, o.value)
	}
	if reason, found := refusals[o.name]; found {
		return fmt.Errorf("not supported: %s", reason)
	}
	return errUnknownOption
}

// swallowedOption finds the option that a missing semicolon has made part of a
// remark, where it would be ignored in silence.
func swallowedOption(value string) error {
	if strings.HasPrefix(value, `"`) {
		_, value, _ = quotedString(value)
		value = " " + value
	}
	if space := strings.LastIndexAny(value, " \t\n"); space >= 0 {
		last := value[space+1:]
		_, modifier := contentModifiers[last]
		if _, sticky := stickyBuffer(last); modifier || sticky {
			return fmt.Errorf("missing semicolon before %s", usertext.Excerpt(last))
		}
	}
	if !strings.Contains(value, ":") {
		return nil
	}
	for rest := value; ; {
		space := strings.IndexAny(rest, " \t\n")
		if space < 0 {
			return nil
		}
		rest = rest[space+1:]
		name, _, hasValue := strings.Cut(firstWord(rest), ":")
		if hasValue && isOption(name) {
			return fmt.Errorf("missing semicolon before %s", usertext.Excerpt(name))
		}
	}
}

// optionNames is filled by init, since the handlers in keywords refer to it.
var optionNames = map[string]bool{}

func init() {
	for name := range keywords {
		optionNames[name] = true
	}
}

func isOption(name string) bool {
	_, modifier := contentModifiers[name]
	_, refused := refusals[name]
	return optionNames[name] || modifier || refused
}

var errUnknownOption = errors.New("unknown or unsupported option")
