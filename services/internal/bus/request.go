package bus

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"

	"github.com/nats-io/nats.go"

	"plethora/contracts"
	"plethora/services/internal/broker"
	"plethora/services/internal/config"
)

// ErrUnreadable wraps the error of an answer that came, but could not be decoded.
var ErrUnreadable = errors.New("the answer cannot be read")

// ErrMayNotQuery means that the bus does not let this service ask the recorder, as a
// secured bus of the first release does not let the alarms.
var ErrMayNotQuery = errors.New("the bus does not allow this service a query")

// Command asks whichever instance runs a unit's alarms to act. If none does, the
// error is [nats.ErrNoResponders].
func (c *Conn) Command(ctx context.Context, unit string, command contracts.Command) (contracts.Reply, error) {
	reply, err := request[contracts.Reply](ctx, c, config.SiteOf(c.config(), unit), contracts.Commands.Subject(unit), unit, command)
	switch {
	case errors.Is(err, ErrUnreadable):
		err = fmt.Errorf("the alarm service of %s: %w", unit, err)
	case err != nil:
		err = fmt.Errorf("the alarm service of %s does not answer: %w", unit, err)
	}
	return reply, err
}

// Query asks this site's recorder for one piece of an answer.
func (c *Conn) Query(ctx context.Context, unit string, query contracts.Query) (contracts.Answer, error) {
	if c.mayNotQuery.Load() {
		return contracts.Answer{}, ErrMayNotQuery
	}
	return request[contracts.Answer](ctx, c, config.Site(c.config()), contracts.Queries.Subject(unit), unit, query)
}

// QueryHospital asks the recorder of an ambulance's hospital, which answers only
// [contracts.TopicBeds].
func (c *Conn) QueryHospital(ctx context.Context, unit string, query contracts.Query) (contracts.Answer, error) {
	return request[contracts.Answer](ctx, c, config.HomeSite, broker.BacklogSubject(contracts.Queries, contracts.Token(unit)), unit, query)
}

// SubscribeRemoteQueries queues what a remote unit asks by [Conn.QueryHospital].
func SubscribeRemoteQueries(c *Conn, unit string) (*Inbox[contracts.Query], error) {
	return subscribe[contracts.Query](c, broker.BacklogSubject(contracts.Queries, contracts.Token(unit)), c.options.QueueDepth)
}

// Abandon tells the recorder that the rest of an answer is not wanted.
func (c *Conn) Abandon(unit, ticket string) {
	encodeFitting(c, messageOf(c, unit, contracts.Query{Ticket: ticket, Abandon: true}), func(data []byte) {
		_ = c.nats.Publish(contracts.Queries.Subject(unit), data) // or else the answer expires
	})
}

// Respond answers a command or a query. The asker times out if this is lost.
func Respond[T contracts.Item](c *Conn, to *nats.Msg, unit string, answer T) {
	if to.Reply == "" {
		return
	}
	encodeFitting(c, messageOf(c, unit, answer), func(data []byte) {
		if err := to.Respond(data); err != nil {
			c.report.Warn("cannot answer a request", "unit", unit, "error", err)
		}
	})
}

func request[A, Q contracts.Item](ctx context.Context, c *Conn, site, subject, unit string, question Q) (answer A, err error) {
	data, err := contracts.Encode(messageOf(c, unit, question))
	if err != nil {
		return answer, err
	}
	msg, err := c.ask(ctx, site, subject, data)
	if err != nil {
		return answer, err
	}
	m, err := contracts.Decode[A](msg.Data)
	if err == nil && len(m.Items) != 1 {
		err = contracts.ErrMalformed
	}
	if err != nil {
		return answer, fmt.Errorf("%w: %w", ErrUnreadable, err)
	}
	return m.Items[0], nil
}

// ask sends a request that the given site is to answer. The reply's subject names
// that site, which may publish on no other.
func (c *Conn) ask(ctx context.Context, site, subject string, data []byte) (*nats.Msg, error) {
	answers := make(chan *nats.Msg, 1)
	inbox := broker.InboxPrefix(config.Site(c.config()), c.options.Service.Name) + "." + site + "." + rand.Text()
	sub, err := c.nats.ChanSubscribe(inbox, answers)
	if err != nil {
		return nil, err
	}
	defer sub.Unsubscribe() //nolint:errcheck // fails only on a connection that is closed already
	// There may be several answers: each service of the first release answers for its clock.
	if err := sub.AutoUnsubscribe(1); err != nil {
		return nil, err
	}
	if err := c.nats.PublishRequest(subject, inbox, data); err != nil {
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

// Tap hands over the messages on a subject as they are, until stop is called.
func (c *Conn) Tap(subject string, handle func(*nats.Msg)) (stop func(), err error) {
	sub, err := c.nats.Subscribe(subject, handle)
	return func() { _ = sub.Unsubscribe() }, err // which fails only on a connection that is closed already
}

// PassOn publishes a question or an answer from another bus. Its asker times out if it is lost.
func (c *Conn) PassOn(msg *nats.Msg) { _ = c.nats.PublishMsg(msg) }

// NoResponders is the answer that the server itself gives when nobody hears a question.
func NoResponders(reply string) *nats.Msg {
	return &nats.Msg{Subject: reply, Header: nats.Header{"Status": {"503"}}}
}
