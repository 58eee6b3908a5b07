package proxy

import (
	"net/url"
	"slices"
	"strings"

	"github.com/matchbound/matchbound/internal/buffer"
	"github.com/matchbound/matchbound/internal/eve"
	"github.com/matchbound/matchbound/matcher"
)

// afterHead holds the buffers that an unshown body leaves unfinished.
var afterHead = buffer.SetOf(
	buffer.Raw, buffer.HTTPRequestBody, buffer.HTTPResponseBody, buffer.HTTPBodyRaw, buffer.HTTPParam,
	buffer.FileData, buffer.FileName, buffer.HTTPTrailer, buffer.HTTPTrailerRaw,
)

func (x *Exchange) reportMatch(match *matcher.Match) {
	rule := match.Rule
	if rule.Action == "pass" {
		return
	}
	x.reported = append(x.reported, rule)
	origin := x.origin(match.Direction)
	if x.adapter.policy.blocks(rule) {
		// A pattern's id is the user's text.
		origin.Blocked = x.block("rule:" + strings.ReplaceAll(url.QueryEscape(rule.ID), "%3A", ":"))
	}
	x.adapter.written(x.adapter.events.Alert(origin, &eve.Alert{
		Rule: rule.ID, Action: rule.Action, GID: rule.GID, SID: rule.SID, Revision: rule.Revision,
		Message: rule.Message, Class: rule.Class, Priority: rule.Priority,
		Buffer: match.Buffer.String(), Start: match.Start, End: match.End, Bound: match.Bound,
	}))
}

func (x *Exchange) hasReported(rule *matcher.Rule) bool {
	return slices.ContainsFunc(x.reported, func(earlier *matcher.Rule) bool { return earlier.ID == rule.ID })
}

func (x *Exchange) reportAllUndecided(direction matcher.Direction, result *matcher.Result, bodyUnshown bool) {
	for _, missing := range result.Undecided {
		if bodyUnshown && missing.Cause == matcher.CauseCutOff && afterHead.Has(buffer.ID(missing.Buffer)) {
			continue
		}
		x.reportUndecided(direction, missing)
	}
	if len(result.Evicted) > 0 {
		x.undecided(direction, matcher.CauseEvicted, "the exchange outgrew the memory of a flow table")
	}
}

// undecided reports a gap that the matcher cannot know of, and that affects every rule.
func (x *Exchange) undecided(direction matcher.Direction, cause matcher.Cause, detail string) {
	x.reportUndecided(direction, matcher.Undecided{Cause: cause, Detail: detail})
}

func (x *Exchange) reportUndecided(direction matcher.Direction, missing matcher.Undecided) {
	origin := x.origin(direction)
	if x.adapter.policy.blocksUndecided(x.ruleset, missing.Rule) {
		origin.Blocked = x.block("undecided:" + missing.Cause.String())
	}
	event := &eve.Undecided{Buffer: missing.Buffer.String(), Cause: missing.Cause.String(), Detail: missing.Detail}
	if missing.Rule != nil {
		event.Rule = missing.Rule.ID
	}
	x.adapter.written(x.adapter.events.Undecided(origin, event))
}

// block keeps the first reason to block, and reports whether it will be heeded.
func (x *Exchange) block(reason string) bool {
	if !x.verdict.Block {
		x.verdict = Verdict{Block: true, Reason: reason}
		if x.detectOnly {
			x.adapter.count(outcomeWouldBlock)
		} else {
			x.adapter.count(outcomeBlocked)
		}
	}
	return !x.detectOnly
}

func (x *Exchange) origin(direction matcher.Direction) *eve.Origin {
	origin := &eve.Origin{
		FlowID: x.flow.ID, Client: x.flow.Client, Server: x.flow.Server, ToClient: direction == matcher.ToClient,
		Protocol: uint8(matcher.TCP), Service: x.flow.Service, Ruleset: x.ruleset.Digest(),
	}
	if request := x.messages[matcher.ToServer].head; request != nil && x.adapter.policy.LogRequests {
		origin.HTTP = &eve.HTTP{
			Hostname: request.Get("Host"), URL: request.Target, UserAgent: request.Get("User-Agent"), Method: request.Method,
		}
	}
	return origin
}
