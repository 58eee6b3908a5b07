package rules

import (
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/program"
	"github.com/matchbound/matchbound/internal/usertext"
)

// modifierBuffers follow their content in Snort 2 and Suricata, and are sticky in Snort 3.
var modifierBuffers = map[string]buffer.ID{
	"http_uri": buffer.HTTPURI, "http_raw_uri": buffer.HTTPURIRaw, "http_method": buffer.HTTPMethod,
	"http_header": buffer.HTTPHeader, "http_raw_header": buffer.HTTPHeaderRaw,
	"http_cookie": buffer.HTTPCookie, "http_raw_cookie": buffer.HTTPCookieRaw,
	"http_client_body": buffer.HTTPRequestBody, "http_server_body": buffer.HTTPResponseBody,
	"http_stat_code": buffer.HTTPStatCode, "http_stat_msg": buffer.HTTPStatMsg,
	"http_user_agent": buffer.HTTPUserAgent, "http_host": buffer.HTTPHost, "http_raw_host": buffer.HTTPHostRaw,
}

// stickySpellings are the sticky buffers' other names.
var stickySpellings = map[string]buffer.ID{
	"pkt_data": buffer.Raw, "raw_data": buffer.Raw, "file_data": buffer.FileData,
	"http_accept": buffer.HTTPAccept, "http_accept_enc": buffer.HTTPAcceptEnc, "http_accept_lang": buffer.HTTPAcceptLang,
	"http_connection": buffer.HTTPConnection, "http_content_len": buffer.HTTPContentLen,
	"http_content_type": buffer.HTTPContentType, "http_header_names": buffer.HTTPHeaderNames,
	"http_protocol": buffer.HTTPProtocol, "http_version": buffer.HTTPProtocol, "http_referer": buffer.HTTPReferer,
	"http_request_line": buffer.HTTPRequestLine, "http_raw_request": buffer.HTTPRequestLine,
	"http_response_line": buffer.HTTPResponseLine, "http_raw_status": buffer.HTTPResponseLine,
	"http_start": buffer.HTTPStart, "http_true_ip": buffer.HTTPTrueIP, "http_param": buffer.HTTPParam,
	"http_trailer": buffer.HTTPTrailer, "http_raw_trailer": buffer.HTTPTrailerRaw, "http_raw_body": buffer.HTTPBodyRaw,
	"dns_query": buffer.DNSQuery, "tls_sni": buffer.TLSSNI, "tls_cert_subject": buffer.TLSCertSubject,
	"tls_cert_issuer": buffer.TLSCertIssuer, "tls_cert_serial": buffer.TLSCertSerial,
	"tls_cert_fingerprint": buffer.TLSCertFingerprint, "ja3_hash": buffer.JA3Hash, "ja3_string": buffer.JA3String,
	"ssh_proto": buffer.SSHProto, "ssh_software": buffer.SSHSoftware,
	"sip_header": buffer.SIPHeader, "sip_body": buffer.SIPBody,
}

func stickyBuffer(name string) (buffer.ID, bool) {
	if id, found := stickySpellings[name]; found {
		return id, true
	}
	if id, found := modifierBuffers[name]; found {
		return id, true
	}
	id, found := buffer.Parse(name)
	return id, found && id != buffer.Raw
}

var transforms = map[string]program.TransformKind{
	"dotprefix": program.DotPrefix, "to_lowercase": program.ToLower, "to_uppercase": program.ToUpper,
	"url_decode": program.URLDecode, "strip_whitespace": program.StripWhitespace,
	"compress_whitespace": program.CompressWhitespace, "header_lowercase": program.LowerHeaderNames,
	"strip_pseudo_headers": program.StripPseudoHeaders, "xor": program.XOR,
	"to_md5": program.MD5, "to_sha1": program.SHA1, "to_sha256": program.SHA256,
}

// maxTransforms is the most transforms of one buffer.
const maxTransforms = 16

// chainOf returns the chain that modifiers and pcre flags share for a buffer.
func chainOf(id buffer.ID) chain { return chain{view: program.View{Ref: buffer.Ref{ID: id}}} }

func (c chain) equal(other chain) bool {
	return c.serial == other.serial && sameView(&c.view, &other.view)
}

func sameView(a, b *program.View) bool {
	return a.Ref == b.Ref && slices.Equal(a.Transforms, b.Transforms)
}

func (b *builder) selectBuffer(id buffer.ID, value string) error {
	if b.decoding {
		return errors.New("not supported between base64_decode and base64_data")
	}
	if b.unusedBuffer && b.dialect == buffer.Snort3 && id != b.sticky.view.ID {
		b.requireBuffer()
	}
	next := chainOf(id)
	if b.dialect != buffer.Suricata || b.afterDecode(next) {
		next.serial = len(b.steps) + 1
	}
	b.sticky, b.stuck, b.unusedBuffer = next, id != buffer.Raw || b.dialect == buffer.Snort3, id != buffer.Raw
	if value == "" && id != buffer.HTTPParam {
		return nil
	}
	return narrowBuffer(&b.sticky.view.Ref, value)
}

// requireBuffer makes the sticky buffer's presence a condition, as naming one is in Snort 3.
func (b *builder) requireBuffer() {
	b.steps = append(b.steps, step{chain: b.sticky, op: &program.Size{Range: program.Range{Outside: true}}})
}

// afterDecode reports whether the chain has gone on to decoded bytes, so that
// options for the buffer itself need a new one.
func (b *builder) afterDecode(c chain) bool {
	return slices.ContainsFunc(b.steps, func(s step) bool {
		_, decodes := s.op.(*program.Base64)
		return decodes && s.chain.equal(c)
	})
}

// narrowBuffer reads Snort 3's arguments, which select a part of a buffer.
func narrowBuffer(ref *buffer.Ref, value string) error {
	list := arguments(value)
	if ref.ID == buffer.HTTPParam {
		if ref.Arg, list = strings.Clone(unquoted(list[0])), list[1:]; ref.Arg == "" {
			return errors.New("needs a parameter's name")
		}
	}
	isURI := ref.ID == buffer.HTTPURI || ref.ID == buffer.HTTPURIRaw
	hasFields := buffer.SetOf(buffer.HTTPHeader, buffer.HTTPHeaderRaw, buffer.HTTPTrailer, buffer.HTTPTrailerRaw).Has(ref.ID)
	for _, argument := range list {
		switch name, field := setting(argument); {
		case name == "field" && field != "" && hasFields:
			ref.Arg = strings.Clone(strings.ToLower(unquoted(field)))
		case field != "":
			return fmt.Errorf("unknown argument %s", usertext.Excerpt(argument))
		case isURI && slices.Contains(buffer.URIParts(), name):
			ref.Arg = strings.Clone(name)
		case name == "request" && ref.ID.Service() == buffer.HTTP:
			ref.Request = true
		case name == "nocase" && ref.ID == buffer.HTTPParam:
			ref.Fold = true
		case name == "with_header", name == "with_body", name == "with_trailer":
			// These only put off the evaluation, which waits for every buffer anyway.
		default:
			return fmt.Errorf("unknown argument %s", usertext.Excerpt(argument))
		}
	}
	return nil
}

func (b *builder) transform(kind program.TransformKind, value string) error {
	view := &b.sticky.view
	if view.ID == buffer.Raw {
		return errors.New("a transform must follow a sticky buffer")
	}
	if len(view.Transforms) == maxTransforms {
		return fmt.Errorf("a buffer takes at most %d transforms", maxTransforms)
	}
	added := program.Transform{Kind: kind}
	if kind == program.XOR {
		key, err := hex.DecodeString(unquoted(value))
		if err != nil || len(key) == 0 {
			return fmt.Errorf("the key %s is not hex bytes", usertext.Excerpt(value))
		}
		added.Key = string(key)
	} else if err := noValue(value); err != nil {
		return err
	}
	view.Transforms = append(slices.Clip(view.Transforms), added)
	return nil
}
