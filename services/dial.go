package services

import (
	"context"
	"crypto/rand"
	"time"

	"github.com/nats-io/nats.go"

	"plethora/internal/pki"
)

// dial connects the service, and keeps it connected for ever.
func (s *service) dial() (*nats.Conn, error) {
	options := []nats.Option{
		nats.Name("plethora " + s.name),
		nats.CustomInboxPrefix(inboxPrefix(s.Config.site(), s.name)),
		nats.RetryOnFailedConnect(true),
		nats.MaxReconnects(-1),
		nats.IgnoreAuthErrorAbort(),
		nats.ReconnectWait(250 * time.Millisecond),
		nats.ReconnectBufSize(-1), // or old data would arrive looking new
		nats.PingInterval(pingInterval),
		nats.FlusherTimeout(2 * pingInterval),
		nats.NoCallbacksAfterClientClose(),
		nats.DisconnectErrHandler(func(_ *nats.Conn, err error) { s.warn("lost the bus; reconnecting", "error", err) }),
		nats.ReconnectErrHandler(func(_ *nats.Conn, err error) {
			s.warn(`cannot reach the bus; still trying. Check bus.url, or start one with "plethora serve bus"`, "error", err)
		}),
		nats.ReconnectHandler(func(*nats.Conn) { s.log.Info("connected to the bus") }),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { s.warn("trouble on the bus", "error", err) }),
	}
	address := s.Config.Bus.URL
	switch {
	case s.bus != nil && s.Config.Bus.Listen == "":
		options = append(options, nats.InProcessServer(s.bus))
	case s.bus != nil:
		address = s.bus.ClientURL()
	case address == "":
		address = "nats://" + s.Config.Bus.address()
	}
	if s.bus == nil && s.Config.Bus.Credentials != "" {
		secure, err := pki.Load(s.Config.Bus.Credentials, s.name)
		if err != nil {
			return nil, err
		}
		options = append(options, nats.Secure(pki.Only(secure, busName)))
	}
	return nats.Connect(address, options...)
}

// inboxPrefix begins the subjects on which a service gets answers. Each service
// has its own, so that none can read another's.
func inboxPrefix(site, service string) string { return "_INBOX." + site + "." + service }

// ask sends a request that another site may answer. The reply's subject names
// that site, which may publish on no other.
func (s *service) ask(ctx context.Context, site, subject string, data []byte) (*nats.Msg, error) {
	answers := make(chan *nats.Msg, 1)
	inbox := inboxPrefix(s.Config.site(), s.name) + "." + site + "." + rand.Text()
	sub, err := s.conn.ChanSubscribe(inbox, answers)
	if err != nil {
		return nil, err
	}
	defer sub.Unsubscribe() //nolint:errcheck // fails only on a connection that is closed already
	// Each service of a process answers for its clock.
	if err := sub.AutoUnsubscribe(1); err != nil {
		return nil, err
	}
	if err := s.conn.PublishRequest(subject, inbox, data); err != nil {
		return nil, err
	}
	select {
	case <-ctx.Done():
		return nil, ctx.Err()
	case answer := <-answers:
		if len(answer.Data) == 0 && answer.Header.Get("Status") == "503" {
			return nil, nats.ErrNoResponders
		}
		return answer, nil
	}
}
