// Package examples embeds the starter rules and payloads for "matchbound demo".
// They can change in any release.
package examples

import "embed"

// Starter holds starter.rules and the folder payloads.
//
//go:embed starter.rules payloads
var Starter embed.FS
