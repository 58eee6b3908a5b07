package keyword

import (
	"strings"

	"github.com/matchbound/matchbound/internal/ascii"
	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/dialect"
	"github.com/matchbound/matchbound/internal/lists"
	"github.com/matchbound/matchbound/internal/protocol/dhcp"
	"github.com/matchbound/matchbound/internal/protocol/dns"
	"github.com/matchbound/matchbound/internal/protocol/ftp"
	"github.com/matchbound/matchbound/internal/protocol/http"
	"github.com/matchbound/matchbound/internal/protocol/http2"
	"github.com/matchbound/matchbound/internal/protocol/ike"
	"github.com/matchbound/matchbound/internal/protocol/kerberos"
	"github.com/matchbound/matchbound/internal/protocol/ntp"
	"github.com/matchbound/matchbound/internal/protocol/rfb"
	"github.com/matchbound/matchbound/internal/protocol/smb"
	"github.com/matchbound/matchbound/internal/protocol/snmp"
	"github.com/matchbound/matchbound/internal/protocol/tls"
	"github.com/matchbound/matchbound/internal/protocol/websocket"
	"github.com/matchbound/matchbound/internal/rulevm"
)

// table holds every option but the names of buffers.
var table = []Keyword{
	{Names: names{"msg"}, Kind: Info, Home: everywhere, Parse: parseMessage, Example: `msg:"text";`},
	{Names: names{"sid"}, Kind: Info, Home: everywhere, Parse: parseSID, Example: `sid:7;`},
	{Names: names{"gid"}, Kind: Info, Home: everywhere, Parse: parseGID, Example: `gid:3;`},
	{Names: names{"rev"}, Kind: Info, Home: everywhere, Parse: parseRevision, Example: `rev:2;`},
	{Names: names{"classtype"}, Kind: Info, Home: everywhere, Parse: parseClass, Example: `classtype:misc-attack;`},
	{Names: names{"priority"}, Kind: Info, Home: everywhere, Parse: parsePriority, Example: `priority:2;`},
	{Names: names{"requires"}, Kind: Info, Home: suricata, Parse: parseRequires, Example: `requires:version >= 7.0.3, keyword absent;`},
	{Names: names{"enable"}, Kind: Info, Home: snort3, Parse: parseEnable, Example: `enable:yes;`},
	{Names: names{"config"}, Kind: Remark, Home: suricata, Parse: parseConfig, Example: `config:logging disable,type tx,scope tx;`},
	{Names: names{"reference", "metadata", "rem", "target", "tag", "logto", "prefilter"}, Kind: Remark, Home: everywhere, Parse: keepRemark, Example: `reference:cve,2014-0160;`},

	{Names: names{"flow"}, Kind: Header, Home: everywhere, Parse: parseFlow, Example: `flow:to_server,established;`},
	{Names: names{"service"}, Kind: Header, Home: snort3, Parse: parseService, Example: `service:http;`},
	{Names: names{"app-layer-protocol"}, Kind: Header, Home: suricata, Parse: parseApplicationProtocol, Example: `app-layer-protocol:!tls;`},
	{Names: names{"l3_proto"}, Kind: Header, Home: suricata, Parse: parseIPVersion, Example: `l3_proto:ipv6;`},

	{Names: names{"content"}, Kind: Op, Home: everywhere, Parse: parseContent, Example: `content:"b";`, Sample: "abc"},
	{Names: names{"uricontent"}, Kind: Op, Home: notSnort3, Parse: parseURIContent, Example: `uricontent:"/a";`, Sample: "/a"},
	{Names: names{"pcre"}, Kind: Op, Home: everywhere, Parse: parsePCRE, Example: `pcre:"/b+c/i";`, Sample: "aBBc"},
	{Names: names{"regex"}, Kind: Op, Home: snort3, Parse: parseRegex, Example: `regex:"/b+c/",nocase;`, Sample: "aBBc"},
	{Names: names{"isdataat"}, Kind: Op, Home: everywhere, Parse: parseDataAt, Example: `content:"a"; isdataat:1,relative;`, Sample: "abc"},
	{Names: names{"absent"}, Kind: Op, Home: suricata, Parse: parseAbsent, Example: `http.referer; absent:or_else; content:!"a";`, Sample: "b"},
	{Names: names{"entropy"}, Kind: Op, Home: suricata, Parse: parseEntropy, Example: `entropy:value >=2;`, Sample: "abcd"},
	{Names: names{"bsize"}, Kind: Op, Home: suricata, Parse: parseBufferSize, Example: `http.uri; bsize:>2;`, Sample: "/ab"},
	{Names: names{"bufferlen"}, Kind: Op, Home: snort3, Parse: parseBufferSize, Example: `http_uri; bufferlen:3;`, Sample: "/ab"},
	{Names: names{"urilen"}, Kind: Op, Home: notSnort3, Parse: parseURILength, Example: `urilen:<4;`, Sample: "/ab"},
	{Names: names{"byte_test"}, Kind: Op, Home: everywhere, Parse: parseByteTest, Example: `byte_test:2,>,41,0,string,dec;`, Sample: "42"},
	{Names: names{"byte_jump"}, Kind: Op, Home: everywhere, Parse: parseByteJump, Example: `byte_jump:1,0,string,dec; content:"c"; within:1;`, Sample: "2abc"},
	{Names: names{"byte_extract"}, Kind: Op, Home: everywhere, Parse: parseByteExtract, Example: `byte_extract:1,0,n,string,dec; content:"c"; offset:n;`, Sample: "3abc"},
	{Names: names{"byte_math"}, Kind: Op, Home: everywhere, Parse: parseByteMath, Example: `byte_math:bytes 1,offset 0,oper +,rvalue 1,result n,string dec; content:"c"; offset:n;`, Sample: "2abc"},
	{Names: names{"base64_decode"}, Kind: Op, Home: everywhere, Parse: parseBase64Decode, Example: `base64_decode:bytes 4; base64_data; content:"abc";`, Sample: "YWJj"},
	{Names: names{"base64_data"}, Kind: Op, Home: everywhere, Parse: parseBase64Data, Example: `base64_decode; base64_data; content:"abc";`, Sample: "YWJj"},
	{Names: names{"ipv4.hdr", "ipv6.hdr", "tcp.hdr", "udp.hdr", "icmpv4.hdr", "icmpv6.hdr"}, Kind: Op, Home: suricata, Parse: parseHeaderBuffer, Example: `ipv4.hdr; content:"E"; depth:1;`, Sample: "E"},
	{Names: names{"ip.src", "ip.dst"}, Kind: Op, Home: suricata, Parse: parseHeaderBuffer, Example: `ip.src; content:"|7f|"; startswith;`, Sample: "\x7f\x00\x00\x01"},
	{Names: names{"flowvar"}, Kind: Op, Home: suricata, Parse: variable(buffer.FlowScope), Example: `flowvar:user,"root";`, Sample: "root"},
	{Names: names{"pktvar"}, Kind: Op, Home: suricata, Parse: variable(buffer.PacketScope), Example: `pktvar:user,"root";`, Sample: "root"},
	{Names: names{"ber_data"}, Kind: Op, Home: snort3, Parse: parseBERData, Example: `ber_data:4; content:"a",within 1;`, Sample: "\x04\x01a"},
	{Names: names{"ber_skip"}, Kind: Op, Home: snort3, Parse: parseBERSkip, Example: `ber_skip:4; content:"b",within 1;`, Sample: "\x04\x01ab"},
	{Names: names{"asn1"}, Kind: Op, Home: notSnort3, Parse: parseASN1, Example: `asn1:oversize_length 1;`, Sample: "\x04\x02ab"},
	{Names: names{"rpc"}, Kind: Op, Home: everywhere, Parse: parseRPC, Example: `rpc:7,*,1;`, Sample: "....\x00\x00\x00\x00\x00\x00\x00\x02\x00\x00\x00\x07....\x00\x00\x00\x01"},
	{Names: names{"ftpbounce"}, Kind: Op, Home: notSnort3, Parse: parseFTPBounce, Example: `ftpbounce;`, Sample: "PORT 192,0,2,9,4,1\r\n"},
	{Names: names{"md5"}, Kind: Op, Home: snort3, Parse: parseHashedContent, Example: `md5:"|0cc175b9c0f1b6a831c399e269772661|",length 1;`, Sample: "ab"},
	{Names: names{"sha256"}, Kind: Op, Home: snort3, Parse: parseHashedContent, Example: `sha256:"|ca978112ca1bbdcafac231b39a23dc4da786eff8147c4e72b9807785afee48bb|",length 1;`, Sample: "ab"},
	{Names: names{"sha512"}, Kind: Op, Home: snort3, Parse: parseHashedContent, Example: `sha512:!"|` + strings.Repeat("00", 64) + `|",length 1;`, Sample: "ab"},
	{Names: names{"protected_content"}, Kind: Op, Home: snort2, Parse: parseProtectedContent, Example: `protected_content:"0cc175b9c0f1b6a831c399e269772661"; hash:md5; length:1; offset:1;`, Sample: "ba"},
	{Names: names{"http_header_test"}, Kind: Op, Home: snort3, Parse: fieldTest(http.Header), Example: `http_header_test:field content-length,check >5;`, Sample: "6"},
	{Names: names{"http_trailer_test"}, Kind: Op, Home: snort3, Parse: fieldTest(http.Trailer), Example: `http_trailer_test:field sum,numeric false;`, Sample: "six"},
	{Names: names{"http_num_headers"}, Kind: Op, Home: snort3, Parse: blockTest(http.HeaderRaw, countField), Example: `http_num_headers:2;`, Sample: "A: 1\r\n 2\r\nB: 3"},
	{Names: names{"http_num_trailers"}, Kind: Op, Home: snort3, Parse: blockTest(http.TrailerRaw, countField), Example: `http_num_trailers:1;`, Sample: "A: 1"},
	{Names: names{"http_num_cookies"}, Kind: Op, Home: snort3, Parse: blockTest(http.HeaderRaw, countCookies), Example: `http_num_cookies:2;`, Sample: "Cookie: a=1; b=2"},
	{Names: names{"http_max_header_line"}, Kind: Op, Home: snort3, Parse: blockTest(http.HeaderRaw, longestField), Example: `http_max_header_line:5;`, Sample: "A: 1\r\nB: 23"},
	{Names: names{"http_max_trailer_line"}, Kind: Op, Home: snort3, Parse: blockTest(http.TrailerRaw, longestField), Example: `http_max_trailer_line:4;`, Sample: "A: 1"},
	{Names: names{"http_version_match"}, Kind: Op, Home: snort3, Parse: parseVersionMatch, Example: `http_version_match:"1.0 other";`, Sample: "HTTP/1.0"},
	{Names: names{"tls.version"}, Kind: Op, Home: suricata, Parse: parseTLSVersion, Example: `tls.version:1.2;`, Sample: "\x03\x03"},
	{Names: names{"ssl_version"}, Kind: Op, Home: everywhere, Parse: parseTLSVersion, Example: `ssl_version:sslv3,tls1.0;`, Sample: "\x03\x01"},
	{Names: names{"ssl_state"}, Kind: Op, Home: everywhere, Parse: parseTLSState, Example: `ssl_state:client_hello;`, Sample: "client_hello"},
	{Names: names{"tls.subject"}, Kind: Op, Home: suricata, Parse: contained(tls.CertSubject, false), Example: `tls.subject:"CN=a";`, Sample: "O=b, CN=a"},
	{Names: names{"tls.issuerdn"}, Kind: Op, Home: suricata, Parse: contained(tls.CertIssuer, false), Example: `tls.issuerdn:!"CN=a";`, Sample: "CN=b"},
	{Names: names{"tls.fingerprint"}, Kind: Op, Home: suricata, Parse: contained(tls.CertFingerprint, true), Example: `tls.fingerprint:"4A:a3";`, Sample: "4a:a3"},
	{Names: names{"tls.cert_chain_len"}, Kind: Op, Home: suricata, Parse: number(tls.CertChainLen), Example: `tls.cert_chain_len:<2;`, Sample: "\x01"},
	{Names: names{"tls_cert_notbefore", "tls.cert_notbefore"}, Kind: Op, Home: suricata, Parse: dated(tls.CertNotBefore), Example: `tls_cert_notbefore:1998-05-01<>2008-05-01;`, Sample: "\x40\x00\x00\x00"},
	{Names: names{"tls_cert_notafter", "tls.cert_notafter"}, Kind: Op, Home: suricata, Parse: dated(tls.CertNotAfter), Example: `tls_cert_notafter:>2015;`, Sample: "\x60\x00\x00\x00"},
	{Names: names{"tls_cert_expired"}, Kind: Op, Home: suricata, Parse: expired(true), Example: `tls_cert_expired;`, Sample: "\x00"},
	{Names: names{"tls_cert_valid"}, Kind: Op, Home: suricata, Parse: expired(false), Example: `tls_cert_valid;`, Sample: "\xff\x00\x00\x00"},
	{Names: names{"filename"}, Kind: Op, Home: suricata, Parse: parseFileName, Example: `filename:"Setup";`, Sample: "/setup.exe"},
	{Names: names{"fileext"}, Kind: Op, Home: suricata, Parse: parseFileExtension, Example: `fileext:"exe";`, Sample: "/setup.EXE"},
	{Names: names{"filesize"}, Kind: Op, Home: suricata, Parse: parseFileSize, Example: `filesize:>1kb;`, Sample: "\x04\x01"},
	{Names: names{"http2.frametype"}, Kind: Op, Home: suricata, Parse: enumerated(http2.FrameType, frameTypes), Example: `http2.frametype:GOAWAY;`, Sample: "\x07"},
	{Names: names{"http2.errorcode"}, Kind: Op, Home: suricata, Parse: enumerated(http2.ErrorCode, errorCodes), Example: `http2.errorcode:CANCEL;`, Sample: "\x08"},
	{Names: names{"http2.priority"}, Kind: Op, Home: suricata, Parse: number(http2.Priority), Example: `http2.priority:>100;`, Sample: "\xff"},
	{Names: names{"http2.window"}, Kind: Op, Home: suricata, Parse: number(http2.Window), Example: `http2.window:1;`, Sample: "\x01"},
	{Names: names{"http2.size_update"}, Kind: Op, Home: suricata, Parse: number(http2.SizeUpdate), Example: `http2.size_update:>4096;`, Sample: "\x10\x01"},
	{Names: names{"http2.settings"}, Kind: Op, Home: suricata, Parse: attribute(http2.Settings, settingIDs), Example: `http2.settings:SETTINGS_ENABLE_PUSH=0;`, Sample: "\x02\x00\x00\x00\x00"},
	{Names: names{"websocket.opcode"}, Kind: Op, Home: suricata, Parse: enumerated(websocket.Opcode, websocketOpcodes), Example: `websocket.opcode:ping;`, Sample: "\x09"},
	{Names: names{"websocket.flags"}, Kind: Op, Home: suricata, Parse: flagged(websocket.Flags, websocketFlags), Example: `websocket.flags:fin,!comp;`, Sample: "\x80"},
	{Names: names{"websocket.mask"}, Kind: Op, Home: suricata, Parse: number(websocket.Mask), Example: `websocket.mask:>0;`, Sample: "\x01"},
	{Names: names{"dce_iface", "dcerpc.iface"}, Kind: Op, Home: everywhere, Parse: parseDCEInterface, Example: `dce_iface:61616161-6161-6161-6161-616161616161,>1;`, Sample: "aaaaaaaaaaaaaaaa\x00\x00\x00\x02\x01"},
	{Names: names{"dce_opnum", "dcerpc.opnum"}, Kind: Op, Home: everywhere, Parse: parseDCEOperations, Example: `dce_opnum:1,12-14;`, Sample: "\x0e"},
	{Names: names{"smb.version"}, Kind: Op, Home: suricata, Parse: number(smb.Version), Example: `smb.version:2;`, Sample: "\x02"},
	{Names: names{"krb5_msg_type", "krb5.msg_type"}, Kind: Op, Home: suricata, Parse: enumerated(kerberos.MessageType, kerberosMessages), Example: `krb5_msg_type:10;`, Sample: "\x0a"},
	{Names: names{"krb5_err_code", "krb5.err_code"}, Kind: Op, Home: suricata, Parse: number(kerberos.ErrorCode), Example: `krb5_err_code:6;`, Sample: "\x06"},
	{Names: names{"krb5.ticket_encryption"}, Kind: Op, Home: suricata, Parse: parseTicketEncryption, Example: `krb5.ticket_encryption:weak;`, Sample: "\x17"},
	{Names: names{"dns.opcode"}, Kind: Op, Home: suricata, Parse: enumerated(dns.Opcode, dnsOpcodes), Example: `dns.opcode:!0;`, Sample: "\x05"},
	{Names: names{"dns.rcode"}, Kind: Op, Home: suricata, Parse: enumerated(dns.ResponseCode, responseCodes), Example: `dns.rcode:NXDOMAIN;`, Sample: "\x03"},
	{Names: names{"dns.rrtype"}, Kind: Op, Home: suricata, Parse: enumerated(dns.RecordType, recordTypes), Example: `dns.rrtype:TXT;`, Sample: "\x10"},
	{Names: names{"snmp.version"}, Kind: Op, Home: suricata, Parse: number(snmp.Version), Example: `snmp.version:<3;`, Sample: "\x02"},
	{Names: names{"snmp.pdu_type"}, Kind: Op, Home: suricata, Parse: enumerated(snmp.PDUType, pduTypes), Example: `snmp.pdu_type:set_request;`, Sample: "\x03"},
	{Names: names{"snmp.trap_type"}, Kind: Op, Home: suricata, Parse: enumerated(snmp.TrapType, trapTypes), Example: `snmp.trap_type:linkdown;`, Sample: "\x02"},
	{Names: names{"ike.exchtype"}, Kind: Op, Home: suricata, Parse: number(ike.ExchangeType), Example: `ike.exchtype:4;`, Sample: "\x04"},
	{Names: names{"ike.chosen_sa_attribute"}, Kind: Op, Home: suricata, Parse: attribute(ike.Chosen, ikeAttributes), Example: `ike.chosen_sa_attribute:alg_hash=2;`, Sample: "\x02\x00\x00\x00\x02"},
	{Names: names{"ike.key_exchange_payload_length"}, Kind: Op, Home: suricata, Parse: number(ike.KeyExchangeLength), Example: `ike.key_exchange_payload_length:<128;`, Sample: "\x60"},
	{Names: names{"ike.nonce_payload_length"}, Kind: Op, Home: suricata, Parse: number(ike.NonceLength), Example: `ike.nonce_payload_length:<16;`, Sample: "\x08"},
	{Names: names{"rfb.sectype"}, Kind: Op, Home: suricata, Parse: number(rfb.SecurityType), Example: `rfb.sectype:1;`, Sample: "\x01"},
	{Names: names{"rfb.secresult"}, Kind: Op, Home: suricata, Parse: enumerated(rfb.SecurityResult, securityResults), Example: `rfb.secresult:fail;`, Sample: "\x01"},
	{Names: names{"ntp.version"}, Kind: Op, Home: suricata, Parse: number(ntp.Version), Example: `ntp.version:<4;`, Sample: "\x03"},
	{Names: names{"ntp.mode"}, Kind: Op, Home: suricata, Parse: enumerated(ntp.Mode, ntpModes), Example: `ntp.mode:client;`, Sample: "\x03"},
	{Names: names{"ntp.stratum"}, Kind: Op, Home: suricata, Parse: number(ntp.Stratum), Example: `ntp.stratum:0;`, Sample: "\x00"},
	{Names: names{"dhcp.leasetime"}, Kind: Op, Home: suricata, Parse: number(dhcp.LeaseTime), Example: `dhcp.leasetime:<60;`, Sample: "\x1e"},
	{Names: names{"dhcp.renewal_time"}, Kind: Op, Home: suricata, Parse: number(dhcp.RenewalTime), Example: `dhcp.renewal_time:<60;`, Sample: "\x1e"},
	{Names: names{"dhcp.rebinding_time"}, Kind: Op, Home: suricata, Parse: number(dhcp.RebindingTime), Example: `dhcp.rebinding_time:<60;`, Sample: "\x1e"},
	{Names: names{"ftp.dynamic_port"}, Kind: Op, Home: suricata, Parse: number(ftp.DynamicPort), Example: `ftp.dynamic_port:<1024;`, Sample: "\x16"},
	{Names: names{"ftp.mode"}, Kind: Op, Home: suricata, Parse: enumerated(ftp.Mode, ftpModes), Example: `ftp.mode:passive;`, Sample: "\x01"},
	{Names: names{"ftp.reply_received"}, Kind: Op, Home: suricata, Parse: enumerated(ftp.ReplyReceived, truths), Example: `ftp.reply_received:no;`, Sample: "\x00"},
	{Names: names{"ftpdata_command"}, Kind: Op, Home: suricata, Parse: enumerated(ftp.DataCommand, ftpDataCommands()), Example: `ftpdata_command:stor;`, Sample: "\x01"},
	{Names: names{"sip_method"}, Kind: Op, Home: snort, Parse: parseSIPMethod, Example: `sip_method:invite;`, Sample: "INVITE"},
	{Names: names{"sip_stat_code"}, Kind: Op, Home: snort, Parse: parseSIPStatus, Example: `sip_stat_code:4;`, Sample: "404"},

	{Names: names{"nocase"}, Kind: Modifier, Home: everywhere, Parse: modifier(parseNoCase), Example: `content:"a"; nocase;`, Sample: "A"},
	{Names: names{"rawbytes"}, Kind: Modifier, Home: notSnort3, Parse: modifier(parseRawBytes), Example: `content:"a"; rawbytes;`, Sample: "a"},
	{Names: names{"offset"}, Kind: Modifier, Home: everywhere, Parse: modifier(parseOffset), Example: `content:"b"; offset:1;`, Sample: "ab"},
	{Names: names{"depth"}, Kind: Modifier, Home: everywhere, Parse: modifier(parseDepth), Example: `content:"b"; depth:2;`, Sample: "ab"},
	{Names: names{"distance"}, Kind: Modifier, Home: everywhere, Parse: modifier(parseDistance), Example: `content:"a"; content:"c"; distance:1;`, Sample: "abc"},
	{Names: names{"within"}, Kind: Modifier, Home: everywhere, Parse: modifier(parseWithin), Example: `content:"a"; content:"c"; within:2;`, Sample: "abc"},
	{Names: names{"startswith"}, Kind: Modifier, Home: suricata, Parse: modifier(parseStartsWith), Example: `content:"a"; startswith;`, Sample: "ab"},
	{Names: names{"endswith"}, Kind: Modifier, Home: suricata, Parse: modifier(parseEndsWith), Example: `content:"b"; endswith;`, Sample: "ab"},
	{Names: names{"fast_pattern"}, Kind: Modifier, Home: everywhere, Parse: modifier(parseFastPattern), Example: `content:"ab"; fast_pattern;`, Sample: "ab"},
	{Names: names{"fast_pattern_offset"}, Kind: Modifier, Home: snort3, Parse: modifier(parseFastPatternOffset), Example: `content:"ab",fast_pattern_offset 1;`, Sample: "ab"},
	{Names: names{"fast_pattern_length"}, Kind: Modifier, Home: snort3, Parse: modifier(parseFastPatternLength), Example: `content:"ab",fast_pattern_length 1;`, Sample: "ab"},
	{Names: names{"length", "hash"}, Kind: Modifier, Home: snort2, Parse: modifier(parseHashModifier), Example: `protected_content:"0cc175b9c0f1b6a831c399e269772661"; length:1;`, Sample: "a"},

	{Names: names{"dotprefix"}, Kind: Transform, Home: suricata, Parse: transform(appendDotPrefixed), Example: `dns.query; dotprefix; content:".a.example";`, Sample: "a.example"},
	{Names: names{"to_lowercase"}, Kind: Transform, Home: suricata, Parse: transform(ascii.AppendLower), Example: `http.uri; to_lowercase; content:"/a";`, Sample: "/A"},
	{Names: names{"to_uppercase"}, Kind: Transform, Home: suricata, Parse: transform(appendUpper), Example: `http.uri; to_uppercase; content:"/A";`, Sample: "/a"},
	{Names: names{"url_decode"}, Kind: Transform, Home: suricata, Parse: transform(appendURLDecoded), Example: `http.uri.raw; url_decode; content:"a b/";`, Sample: "a+b%2f"},
	{Names: names{"strip_whitespace"}, Kind: Transform, Home: suricata, Parse: transform(appendWithoutSpaces), Example: `file.data; strip_whitespace; content:"ab";`, Sample: "a \tb"},
	{Names: names{"compress_whitespace"}, Kind: Transform, Home: suricata, Parse: transform(appendSingleSpaced), Example: `file.data; compress_whitespace; content:"a b";`, Sample: "a \tb"},
	{Names: names{"header_lowercase"}, Kind: Transform, Home: suricata, Parse: transform(appendLowerHeaderNames), Example: `http.header; header_lowercase; content:"host: A";`, Sample: "Host: A\r\n"},
	{Names: names{"strip_pseudo_headers"}, Kind: Transform, Home: suricata, Parse: transform(appendWithoutPseudoHeaders), Example: `http.header; strip_pseudo_headers; content:"b"; startswith;`, Sample: ":a\r\nb\r\n"},
	{Names: names{"xor"}, Kind: Transform, Home: suricata, Parse: parseXOR, Example: `file.data; xor:"2000"; content:"Ab";`, Sample: "ab"},
	{Names: names{"to_md5"}, Kind: Transform, Home: suricata, Parse: transform(appendMD5), Example: `file.data; to_md5; content:"|90 01 50 98|";`, Sample: "abc"},
	{Names: names{"to_sha1"}, Kind: Transform, Home: suricata, Parse: transform(appendSHA1), Example: `file.data; to_sha1; content:"|a9 99 3e 36|";`, Sample: "abc"},
	{Names: names{"to_sha256"}, Kind: Transform, Home: suricata, Parse: transform(appendSHA256), Example: `file.data; to_sha256; content:"|ba 78 16 bf|";`, Sample: "abc"},
	{Names: names{"from_base64"}, Kind: Transform, Home: suricata, Parse: parseFromBase64, Example: `http.uri; from_base64:offset 1; content:"abc";`, Sample: "/YWJj"},
	{Names: names{"pcrexform"}, Kind: Transform, Home: suricata, Parse: parsePCRETransform, Example: `http.uri; pcrexform:"=(.+)&"; content:"b"; bsize:1;`, Sample: "a=b&"},
	{Names: names{"domain"}, Kind: Transform, Home: suricata, Parse: parseDomain, Example: `dns.query; domain; content:"b.co.uk"; startswith;`, Sample: "a.b.co.uk"},
	{Names: names{"tld"}, Kind: Transform, Home: suricata, Parse: parseTLD, Example: `dns.query; tld; content:"co.uk"; startswith;`, Sample: "a.b.co.uk"},
	{Names: names{"gunzip"}, Kind: Transform, Home: suricata, Parse: parseGunzip, Example: `http.uri; gunzip:max-size 2; content:"ab"; endswith;`, Sample: "\x1f\x8b\x08\x00\x00\x00\x00\x00\x02\x03\x4b\x4c\x4a\x06\x00"},
	{Names: names{"zlib_deflate"}, Kind: Transform, Home: suricata, Parse: parseZlib, Example: `http.uri; zlib_deflate; content:"abc";`, Sample: "\x78\x9c\x4b\x4c\x4a\x06\x00\x02\x4d\x01\x27"},

	{Names: names{"dsize"}, Kind: Test, Home: everywhere, Parse: field(rulevm.PayloadSize), Example: `dsize:>100;`},
	{Names: names{"ip_proto"}, Kind: Test, Home: everywhere, Parse: parseIPProtocol, Example: `ip_proto:gre;`},
	{Names: names{"ttl"}, Kind: Test, Home: everywhere, Parse: field(rulevm.TTL), Example: `ttl:<3;`},
	{Names: names{"tos"}, Kind: Test, Home: everywhere, Parse: parseTOS, Example: `tos:!0;`},
	{Names: names{"id"}, Kind: Test, Home: everywhere, Parse: field(rulevm.IPID), Example: `id:1;`},
	{Names: names{"fragoffset"}, Kind: Test, Home: everywhere, Parse: field(rulevm.FragmentOffset), Example: `fragoffset:>0;`},
	{Names: names{"fragbits"}, Kind: Test, Home: everywhere, Parse: parseFragmentBits, Example: `fragbits:M+;`},
	{Names: names{"ipopts"}, Kind: Test, Home: everywhere, Parse: parseIPOption, Example: `ipopts:lsrr;`},
	{Names: names{"sameip"}, Kind: Test, Home: everywhere, Parse: parseSameAddress, Example: `sameip;`},
	{Names: names{"flags"}, Kind: Test, Home: everywhere, Parse: parseTCPFlags, Example: `flags:S,CE;`},
	{Names: names{"tcp.flags"}, Kind: Test, Home: suricata, Parse: parseTCPFlags, Example: `tcp.flags:SA;`},
	{Names: names{"seq"}, Kind: Test, Home: everywhere, Parse: field(rulevm.Sequence), Example: `seq:0;`},
	{Names: names{"tcp.seq"}, Kind: Test, Home: suricata, Parse: field(rulevm.Sequence), Example: `tcp.seq:0;`},
	{Names: names{"ack"}, Kind: Test, Home: everywhere, Parse: field(rulevm.Acknowledgement), Example: `ack:0;`},
	{Names: names{"tcp.ack"}, Kind: Test, Home: suricata, Parse: field(rulevm.Acknowledgement), Example: `tcp.ack:0;`},
	{Names: names{"window"}, Kind: Test, Home: everywhere, Parse: field(rulevm.Window), Example: `window:1024;`},
	{Names: names{"tcp.window"}, Kind: Test, Home: suricata, Parse: field(rulevm.Window), Example: `tcp.window:1024;`},
	{Names: names{"itype"}, Kind: Test, Home: everywhere, Parse: field(rulevm.ICMPType), Example: `itype:8;`},
	{Names: names{"icode"}, Kind: Test, Home: everywhere, Parse: field(rulevm.ICMPCode), Example: `icode:0;`},
	{Names: names{"icmp_id"}, Kind: Test, Home: everywhere, Parse: field(rulevm.ICMPID), Example: `icmp_id:1;`},
	{Names: names{"icmp_seq"}, Kind: Test, Home: everywhere, Parse: field(rulevm.ICMPSequence), Example: `icmp_seq:1;`},
	{Names: names{"tcp.mss"}, Kind: Test, Home: suricata, Parse: tcpOption(maxSegmentSize), Example: `tcp.mss:<536;`},
	{Names: names{"tcp.wscale"}, Kind: Test, Home: suricata, Parse: tcpOption(windowScale), Example: `tcp.wscale:>10;`},
	{Names: names{"icmpv6.mtu"}, Kind: Test, Home: suricata, Parse: parseMTU, Example: `icmpv6.mtu:<1280;`},
	{Names: names{"vlan.id"}, Kind: Test, Home: suricata, Parse: parseVLANID, Example: `vlan.id:300,-1;`},
	{Names: names{"vlan.layers"}, Kind: Test, Home: suricata, Parse: parseVLANLayers, Example: `vlan.layers:>1;`},
	{Names: names{"flow.age"}, Kind: Test, Home: suricata, Parse: parseFlowAge, Example: `flow.age:>3600;`},
	{Names: names{"flow.pkts", "flow.pkts_toserver", "flow.pkts_toclient"}, Kind: Test, Home: suricata, Parse: flowCount(rulevm.ClientPackets, rulevm.ServerPackets), Example: `flow.pkts:either,>20;`},
	{Names: names{"flow.bytes", "flow.bytes_toserver", "flow.bytes_toclient"}, Kind: Test, Home: suricata, Parse: flowCount(rulevm.ClientFrameBytes, rulevm.ServerFrameBytes), Example: `flow.bytes:toserver,>1mb;`},
	{Names: names{"stream_size"}, Kind: Test, Home: everywhere, Parse: parseStreamSize, Example: `stream_size:server,<,5;`},

	{Names: names{"flowbits"}, Kind: State, Home: everywhere, Parse: parseFlowbits, Example: `flowbits:isset,a; flowbits:set,b;`},
	{Names: names{"flowint"}, Kind: State, Home: suricata, Parse: parseFlowint, Example: `flowint:n,<,3; flowint:n,+,1;`},
	{Names: names{"xbits"}, Kind: State, Home: suricata, Parse: parseXbits, Example: `xbits:isnotset,a,track ip_src; xbits:set,a,track ip_src,expire 60;`},
	{Names: names{"hostbits"}, Kind: State, Home: suricata, Parse: parseHostbits, Example: `hostbits:isset,a,dst;`},

	{Names: names{"dataset"}, Kind: Op, Home: suricata, Parse: parseDataset, Example: `dns.query; dataset:isset,bad,type string,load names.lst;`, Sample: "bad.example"},
	{Names: names{"datarep"}, Kind: Op, Home: suricata, Parse: parseDataset, Example: `dns.query; datarep:rep,>,200,type string,load names.rep;`, Sample: "bad.example"},
	{Names: names{"iprep"}, Kind: Test, Home: suricata, Parse: parseReputation, Example: `iprep:dst,CnC,>,30;`},
	{Names: names{"filemd5"}, Kind: Op, Home: suricata, Parse: fileHash(buffer.FileMD5, lists.MD5), Example: `filemd5:bad.md5;`, Sample: "0123456789abcdef"},
	{Names: names{"filesha1"}, Kind: Op, Home: suricata, Parse: fileHash(buffer.FileSHA1, lists.SHA1), Example: `filesha1:bad.sha1;`, Sample: "0123456789abcdefghij"},
	{Names: names{"filesha256"}, Kind: Op, Home: suricata, Parse: fileHash(buffer.FileSHA256, lists.SHA256), Example: `filesha256:!good.sha256;`, Sample: "0123456789abcdef0123456789abcdef"},

	{Names: names{"noalert"}, Kind: Reporting, Home: suricata, Parse: parseNoAlert, Example: `noalert;`},
	{Names: names{"alert"}, Kind: Reporting, Home: suricata, Parse: parseAlert, Example: `alert;`},
	{Names: names{"bypass"}, Kind: Reporting, Home: suricata, Parse: parseBypass, Example: `bypass;`},
	{Names: names{"threshold"}, Kind: Reporting, Home: notSnort3, Parse: parseThreshold, Example: `threshold:type limit,track by_src,count 1,seconds 60;`},
	{Names: names{"detection_filter"}, Kind: Reporting, Home: everywhere, Parse: parseDetectionFilter, Example: `detection_filter:track by_src,count 5,seconds 60;`},

	{Names: names{"lua", "luajit", "luaxform", "geoip", "file.magic", "filemagic", "so", "soid"}, Kind: Refused, Refusal: readsFiles},
	{Names: names{"replace", "resp", "react", "filestore", "tls.store", "tls_store", "nfq_set_mark"}, Kind: Refused, Refusal: acts},
	{Names: names{"app-layer-event"}, Kind: Refused, Refusal: "another engine's parser events are not reproduced"},
	{Names: names{"decode-event"}, Kind: Refused, Refusal: "another engine's decoder events are not reproduced"},
	{Names: names{"stream-event"}, Kind: Refused, Refusal: "another engine's stream events are not reproduced"},
	{Names: names{"engine-event", "frame", "app-layer-state"}, Kind: Refused, Refusal: "another engine's events, frames and parser states are not reproduced"},
	{Names: names{"ipv4-csum", "tcpv4-csum", "tcpv6-csum", "udpv4-csum", "udpv6-csum", "icmpv4-csum", "icmpv6-csum"}, Kind: Refused, Refusal: "checksums are not verified, since offloading leaves them wrong"},
	{Names: names{"ssh.protoversion", "ssh.softwareversion"}, Kind: Refused, Refusal: "it is obsolete in Suricata 8: use ssh.proto or ssh.software"},
	{Names: names{"js_data", "vba_data"}, Kind: Refused, Refusal: "scripts and macros are not normalised"},
}

type names = []string

var (
	everywhere = []dialect.ID{dialect.Suricata, dialect.Snort2, dialect.Snort3}
	suricata   = []dialect.ID{dialect.Suricata}
	snort      = []dialect.ID{dialect.Snort2, dialect.Snort3}
	snort2     = []dialect.ID{dialect.Snort2}
	snort3     = []dialect.ID{dialect.Snort3}
	notSnort3  = []dialect.ID{dialect.Suricata, dialect.Snort2}
)

const (
	readsFiles = "it needs a file on the server, and an upload never reads one"
	acts       = "it changes or stores traffic, and Matchbound only matches"
)
