package keyword

import (
	"strings"

	"github.com/matchbound/matchbound/internal/protocol/ftp"
	"github.com/matchbound/matchbound/internal/protocol/ike"
	"github.com/matchbound/matchbound/internal/protocol/websocket"
)

// The names of the numbers in HTTP/2's frames, and in WebSocket's.
var (
	frameTypes = map[string]uint64{
		"data": 0, "headers": 1, "priority": 2, "rststream": 3, "rst_stream": 3, "settings": 4, "pushpromise": 5, "push_promise": 5,
		"ping": 6, "goaway": 7, "windowupdate": 8, "window_update": 8, "continuation": 9,
	}
	errorCodes = map[string]uint64{
		"no_error": 0, "protocol_error": 1, "internal_error": 2, "flow_control_error": 3, "settings_timeout": 4,
		"stream_closed": 5, "frame_size_error": 6, "refused_stream": 7, "cancel": 8, "compression_error": 9,
		"connect_error": 10, "enhance_your_calm": 11, "inadequate_security": 12, "http_1_1_required": 13,
	}
	settingIDs = map[string]uint64{
		"settings_header_table_size": 1, "settings_enable_push": 2, "settings_max_concurrent_streams": 3,
		"settings_initial_window_size": 4, "settings_max_frame_size": 5, "settings_max_header_list_size": 6,
		"settings_enable_connect_protocol": 8, "settings_no_rfc7540_priorities": 9,
	}
	websocketOpcodes = map[string]uint64{"continuation": 0, "text": 1, "binary": 2, "close": 8, "ping": 9, "pong": 10}
	websocketFlags   = map[string]uint64{"fin": websocket.Final, "comp": websocket.Compressed}
)

// Those in DNS, NTP, SNMP, FTP, RFB and IKE.
var (
	recordTypes = map[string]uint64{
		"a": 1, "ns": 2, "md": 3, "mf": 4, "cname": 5, "soa": 6, "mb": 7, "mg": 8, "mr": 9,
		"null": 10, "wks": 11, "ptr": 12, "hinfo": 13, "minfo": 14, "mx": 15, "txt": 16, "rp": 17, "afsdb": 18,
		"x25": 19, "isdn": 20, "rt": 21, "nsap": 22, "nsapptr": 23, "sig": 24, "key": 25, "px": 26, "gpos": 27,
		"aaaa": 28, "loc": 29, "nxt": 30, "srv": 33, "atma": 34, "naptr": 35, "kx": 36, "cert": 37, "a6": 38,
		"dname": 39, "opt": 41, "apl": 42, "ds": 43, "sshfp": 44, "ipseckey": 45, "rrsig": 46, "nsec": 47, "dnskey": 48,
		"dhcid": 49, "nsec3": 50, "nsec3param": 51, "tlsa": 52, "hip": 55, "cds": 59, "cdnskey": 60, "https": 65, "spf": 99,
		"tkey": 249, "tsig": 250, "maila": 254, "any": 255, "uri": 256,
		"svcb": 64, "ixfr": 251, "axfr": 252, "caa": 257,
	}
	responseCodes = map[string]uint64{
		"noerror": 0, "formerr": 1, "servfail": 2, "nxdomain": 3, "notimp": 4, "refused": 5, "yxdomain": 6, "yxrrset": 7, "nxrrset": 8,
		"notauth": 9, "notzone": 10, "badvers": 16, "u16": 16, "badkey": 17, "badtime": 18, "badmode": 19, "badname": 20, "badalg": 21,
		"badtrunc": 22,
	}
	dnsOpcodes = map[string]uint64{"query": 0, "iquery": 1, "status": 2, "notify": 4, "update": 5, "dso": 6}
	ntpModes   = map[string]uint64{
		"reserved": 0, "symmetric_active": 1, "symmetric_passive": 2, "client": 3, "server": 4, "broadcast": 5, "control": 6, "private": 7,
	}
	pduTypes = map[string]uint64{
		"get_request": 0, "get_next_request": 1, "response": 2, "set_request": 3, "trap_v1": 4,
		"get_bulk_request": 5, "inform_request": 6, "trap_v2": 7, "report": 8,
	}
	trapTypes = map[string]uint64{
		"coldstart": 0, "warmstart": 1, "linkdown": 2, "linkup": 3, "authenticationfailure": 4, "egpneighborloss": 5, "enterprisespecific": 6,
	}
	securityResults = map[string]uint64{"ok": 0, "fail": 1, "toomany": 2, "unknown": 3}
	ikeAttributes   = map[string]uint64{
		"alg_enc": ike.Encryption, "alg_hash": ike.Hash, "alg_auth": ike.Authentication, "alg_dh": ike.Group, "alg_prf": ike.PRF,
		"sa_group_type": ike.GroupType, "sa_life_type": ike.LifeType, "sa_life_duration": ike.LifeDuration,
		"sa_key_length": ike.KeyLength, "sa_field_size": ike.FieldSize,
	}
	ftpModes = map[string]uint64{"active": ftp.Active, "passive": ftp.Passive}
	truths   = map[string]uint64{"yes": 1, "on": 1, "true": 1, "no": 0, "off": 0, "false": 0}
)

func ftpDataCommands() map[string]uint64 {
	numbers := map[string]uint64{}
	for i, name := range ftp.DataCommands {
		numbers[strings.ToLower(name)] = uint64(i)
	}
	return numbers
}
