package command

import (
	"fmt"
	"net/netip"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/matchbound/matchbound/server"
)

// proxyFlags are the flags of serve that concern proxies.
type proxyFlags struct {
	config      server.ProxyConfig
	onUndecided string
	trusted     []string
	destination string
}

func (f *proxyFlags) register(cmd *cobra.Command) {
	flags, config := cmd.Flags(), &f.config
	flags.BoolVar(&config.ExtProc, "ext-proc", false, "serve Envoy's ext_proc on the gRPC addresses")
	flags.StringVar(&config.SPOEListen, "spoe-listen", "", "`address` of the agent for HAProxy")
	flags.StringVar(&config.ForwardAuthListen, "forward-auth-listen", "", "HTTP `address` for nginx's auth_request, and for Caddy and Traefik")
	flags.StringVar(&config.InlineListen, "inline-listen", "", "HTTP `address` of a reverse proxy that judges what it carries to --upstream")
	flags.StringVar(&config.Upstream, "upstream", "", "`URL` of the application behind --inline-listen, such as http://127.0.0.1:3000")
	flags.DurationVar(&config.UpstreamTimeout, "upstream-timeout", time.Minute, "how long the upstream may stay silent before the client gets 504")
	flags.BoolVar(&config.InlineTLS, "inline-tls", false, "serve --inline-listen over TLS, as the gRPC addresses are")
	flags.StringVar(&config.Ruleset, "proxy-ruleset", "default", "`name` or digest of the rules that judge what proxies send")
	flags.StringSliceVar(&config.BlockActions, "block-actions", []string{"drop", "reject"}, "rule `actions` that make a proxy block: any of drop, reject and alert")
	choiceVar(cmd, &f.onUndecided, "on-undecided", "what a proxy does if a rule that blocks is undecided", "block", "allow")
	flags.StringSliceVar(&config.PartialBodies, "partial-bodies", nil, "`paths` and media types, such as /upload,image/*, whose bodies pass once the part within the limits is judged")
	flags.BoolVar(&config.DetectOnly, "detect-only", false, "log what proxies send, and block nothing")
	flags.StringSliceVar(&f.trusted, "trusted-proxies", nil, "addresses and `networks` whose X-Forwarded-For is believed")
	flags.StringVar(&f.destination, "proxy-destination", "", "`IP:PORT` that rules see as the server's (default what the proxy reports)")
	flags.BoolVar(&config.LogRequests, "eve-requests", false, "add the method, host, URL and user agent to the proxies' events")
}

// complete returns the configuration that the flags describe.
func (f *proxyFlags) complete() (server.ProxyConfig, error) {
	config := f.config
	config.AllowUndecided = f.onUndecided == "allow"
	for i, action := range config.BlockActions {
		config.BlockActions[i] = strings.TrimSpace(action)
	}
	for i, entry := range config.PartialBodies {
		config.PartialBodies[i] = strings.TrimSpace(entry)
	}
	for _, text := range f.trusted {
		network, err := parseNetwork(strings.TrimSpace(text))
		if err != nil {
			return config, fmt.Errorf("--trusted-proxies: %q is not an address or a network such as 10.0.0.0/8", text)
		}
		config.TrustedProxies = append(config.TrustedProxies, network)
	}
	if config.Destination.UnmarshalText([]byte(f.destination)) != nil {
		return config, fmt.Errorf("--proxy-destination: %q is not an address and a port such as 10.0.0.1:80", f.destination)
	}
	return config, nil
}

func parseNetwork(text string) (netip.Prefix, error) {
	if address, err := netip.ParseAddr(text); err == nil {
		return address.Unmap().Prefix(address.Unmap().BitLen())
	}
	return netip.ParsePrefix(text)
}
