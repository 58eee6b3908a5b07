package command

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"github.com/spf13/pflag"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/matchbound/matchbound/client"
	"github.com/matchbound/matchbound/internal/usertext"
	"github.com/matchbound/matchbound/server"
)

// remoteFlags say how to reach a server. Their names differ from those of
// serve, so that one environment can hold the settings of both.
type remoteFlags struct {
	server, token, tokenFile  string
	tls                       bool
	caFile, certFile, keyFile string
	serverName                string
	retryFor                  time.Duration
}

func (f *remoteFlags) register(flags *pflag.FlagSet) {
	flags.StringVar(&f.server, "server", "", "`address` of the service: host:port, several with commas, or unix:PATH")
	flags.StringVar(&f.token, "token", "", "bearer `token`; other users can see it here, so prefer MATCHBOUND_TOKEN or --token-file")
	flags.StringVar(&f.tokenFile, "token-file", "", "`file` that holds the bearer token")
	flags.BoolVar(&f.tls, "tls", false, "connect with TLS (implied by the four flags for certificates)")
	flags.StringVar(&f.caFile, "tls-ca", "", "PEM `file` of the authority that signed the server's certificate")
	flags.StringVar(&f.certFile, "client-cert", "", "PEM `file` of this client's certificate")
	flags.StringVar(&f.keyFile, "client-key", "", "PEM `file` of this client's key")
	flags.StringVar(&f.serverName, "tls-server-name", "", "`name` to expect in the server's certificate")
	flags.DurationVar(&f.retryFor, "retry-for", 2*time.Second, "how long to keep trying while the service does not answer")
}

// registerWithDefault is for a command that always talks to a server.
func (f *remoteFlags) registerWithDefault(flags *pflag.FlagSet) {
	f.register(flags)
	f.server = server.DefaultListen
	flags.Lookup("server").DefValue = f.server
}

// dial adds what the flags say to options.
func (f *remoteFlags) dial(options client.Options) (*client.Client, error) {
	options.Token, options.RetryFor = strings.TrimSpace(f.token), max(f.retryFor, 1)
	var err error
	if f.tokenFile != "" {
		if options.Token, err = readToken(f.tokenFile); err != nil {
			return nil, err
		}
	}
	if options.TLS, err = f.tlsConfig(); err != nil {
		return nil, err
	}
	return client.New(f.server, options)
}

// with runs use with a client of the server.
func (f *remoteFlags) with(use func(*client.Client) error) error {
	return f.withOptions(client.Options{}, use)
}

func (f *remoteFlags) withOptions(options client.Options, use func(*client.Client) error) error {
	c, err := f.dial(options)
	if err != nil {
		return err
	}
	defer func() { _ = c.Close() }()
	return use(c)
}

const unreachable = "cannot reach the server: "

// warnOfOutages returns a [client.Options.OnOutage] that writes to log.
func warnOfOutages(log io.Writer) func(error) {
	return func(cause error) {
		if cause == nil {
			fmt.Fprintln(log, "The server answers again.")
			return
		}
		words := inWords(cause)
		// An outage can show first as a failed write on the old connection.
		if status.Code(cause) == codes.Unavailable && !strings.Contains(words, "the server") {
			words = unreachable + words
		}
		fmt.Fprintf(log, "Warning: %s. Payloads that get no answer are reported as undecided.\n", usertext.Safe(words))
	}
}

// inWords returns an error's message, with a server's part freed of gRPC's framing.
func inWords(err error) string {
	var remote interface{ GRPCStatus() *status.Status }
	if !errors.As(err, &remote) {
		return err.Error()
	}
	s := remote.GRPCStatus()
	message := s.Message()
	if _, cause, ok := strings.Cut(message, `desc = "`); ok && s.Code() == codes.Unavailable {
		cause = strings.NewReplacer("transport: ", "", "Error while dialing: ", "").Replace(strings.TrimSuffix(cause, `"`))
		message = unreachable + cause
		if strings.Contains(cause, "server preface") {
			message += "; check that it is Matchbound's gRPC address, and whether it needs --tls or --client-cert"
		}
	}
	if s.Code() == codes.Unauthenticated {
		message += "; give it with --token-file or MATCHBOUND_TOKEN"
	}
	return strings.Replace(err.Error(), s.String(), fmt.Sprintf("%s (%s)", message, s.Code()), 1)
}

func readToken(path string) (string, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return "", fmt.Errorf("reading --token-file: %w", err)
	}
	text, err := usertext.Decode(data)
	if err != nil {
		return "", fmt.Errorf("reading %s: %w", path, err)
	}
	words := strings.Fields(text)
	if len(words) != 1 {
		return "", fmt.Errorf("--token-file takes a file with one token and nothing else, and %s has %d words", path, len(words))
	}
	return words[0], nil
}

func (f *remoteFlags) tlsConfig() (*tls.Config, error) {
	if !f.tls && f.caFile+f.certFile+f.keyFile+f.serverName == "" {
		return nil, nil
	}
	config := &tls.Config{ServerName: f.serverName, MinVersion: tls.VersionTLS12}
	if f.caFile != "" {
		authorities, err := os.ReadFile(f.caFile)
		if err != nil {
			return nil, fmt.Errorf("reading --tls-ca: %w", err)
		}
		config.RootCAs = x509.NewCertPool()
		if !config.RootCAs.AppendCertsFromPEM(authorities) {
			return nil, fmt.Errorf("--tls-ca: %s holds no PEM certificate", f.caFile)
		}
	}
	if (f.certFile == "") != (f.keyFile == "") {
		return nil, errors.New("--client-cert and --client-key go together")
	}
	if f.certFile != "" {
		certificate, err := tls.LoadX509KeyPair(f.certFile, f.keyFile)
		if err != nil {
			return nil, fmt.Errorf("reading --client-cert and --client-key: %w", err)
		}
		config.Certificates = []tls.Certificate{certificate}
	}
	return config, nil
}
