package eve

import (
	"maps"
	"slices"
	"strings"

	"github.com/matchbound/matchbound/internal/buffer"
)

// variableFields holds what rules have captured, with an object for each variable.
type variableFields struct {
	Packet []map[string]string `json:"pktvars,omitempty"`
	Flow   []map[string]string `json:"flowvars,omitempty"`
}

func (x exhibits) variables() *variableFields {
	packet, flow := x.inScope(buffer.PacketScope), x.inScope(buffer.FlowScope)
	if len(packet)+len(flow) == 0 {
		return nil
	}
	// These two names stand for a variable whose name is captured too.
	key, hasKey := packet["key"]
	if value, hasValue := packet["value"]; hasKey && hasValue {
		delete(packet, "key")
		delete(packet, "value")
		packet[key] = value
	}
	return &variableFields{Packet: oneByOne(packet), Flow: oneByOne(flow)}
}

func (x exhibits) inScope(scope string) map[string]string {
	values := map[string]string{}
	for full := range x {
		if name, found := strings.CutPrefix(full, scope); found {
			values[name] = x.text(full)
		}
	}
	return values
}

func oneByOne(values map[string]string) (objects []map[string]string) {
	for _, name := range slices.Sorted(maps.Keys(values)) {
		objects = append(objects, map[string]string{name: values[name]})
	}
	return objects
}
