package device

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"plethora/acquisition/device/internal/wire"
)

const (
	keepAliveEvery = 4 * time.Second
	wakeEvery      = 1500 * time.Millisecond
	answerTimeout  = 200 * time.Millisecond
	// maxUndecoded bounds the bytes that are kept to say why they gave no sample.
	maxUndecoded = 2048
)

func serialSession(open linkOpener) session {
	return func(ctx context.Context, s *Source) error {
		line, err := open(ctx, s.config)
		if err != nil {
			return err
		}
		defer line.Close()
		c := newConversation(s.config, line, s.now)
		var explained time.Time
		for ctx.Err() == nil {
			samples, err := c.next()
			if errors.Is(err, errSilentServer) {
				return errors.New(c.diagnosis())
			} else if err != nil {
				return connectionEnded(s.config.Port, err)
			}
			s.deliver(samples, c.decoder.Device)
			if now := s.now(); now.Sub(c.sampled) >= time.Second && now.Sub(explained) >= time.Second/2 {
				explained = now
				s.explain(c.diagnosis())
			}
		}
		return ctx.Err()
	}
}

func connectionEnded(port string, cause error) error {
	return fmt.Errorf("the connection to %s has ended; check the device's cable and power (%w)", port, cause)
}

// conversation keeps a serial device sending, and decodes what it sends.
type conversation struct {
	port     string
	protocol *wire.Protocol
	decoder  *wire.Decoder
	line     link
	now      func() time.Time
	buffer   []byte

	commands                         [][]byte // still to send
	sent, woken, keptAlive, received time.Time
	sampled                          time.Time
	undecoded                        []byte // the latest bytes since the last sample
}

func newConversation(c Config, line link, now func() time.Time) *conversation {
	p, start := wire.Find(c.Driver), now()
	return &conversation{
		port: c.Port, protocol: p, decoder: p.NewDecoder(c.Columns...), line: line, now: now, buffer: make([]byte, 4096),
		commands: p.Start, woken: start, keptAlive: start, sampled: start,
	}
}

// next sends what is due, and reads once.
func (c *conversation) next() ([]wire.Sample, error) {
	if command := c.command(c.now()); len(command) > 0 {
		if _, err := c.line.Write(command); err != nil {
			return nil, err
		}
	}
	n, err := c.line.Read(c.buffer)
	if n == 0 {
		return nil, err
	}
	c.received = c.now()
	samples := c.decoder.Decode(c.buffer[:n])
	if len(samples) > 0 {
		c.sampled, c.undecoded = c.received, c.undecoded[:0]
	} else {
		c.undecoded = append(c.undecoded, c.buffer[:n]...)
		c.undecoded = slices.Delete(c.undecoded, 0, max(len(c.undecoded)-maxUndecoded, 0))
	}
	return samples, nil
}

func (c *conversation) command(now time.Time) (command []byte) {
	switch {
	case len(c.commands) > 0:
		if c.received.After(c.sent) || now.Sub(c.sent) >= answerTimeout {
			command, c.commands, c.sent, c.woken = c.commands[0], c.commands[1:], now, now
		}
	case now.Sub(c.sampled) >= wakeEvery && now.Sub(c.woken) >= wakeEvery:
		command, c.commands, c.woken = c.protocol.Wake, c.protocol.Start, now
	case now.Sub(c.keptAlive) >= keepAliveEvery:
		command, c.keptAlive = c.protocol.KeepAlive, now
	}
	return command
}

// diagnosis says why there are no samples, and what to do.
func (c *conversation) diagnosis() string {
	p := c.protocol
	switch complaint := c.decoder.Complaint; {
	case complaint == wire.Unlabelled:
		return complaint + "; set columns, such as [ir, red]"
	case complaint != "":
		return complaint
	case !c.received.After(c.sampled) && len(c.undecoded) == 0, c.now().Sub(c.received) > p.Timeout:
		return fmt.Sprintf("no bytes arrive on %s; check that the device is on and its cable is in; %s", c.port, p.Advice)
	}
	switch likely := wire.Guess(c.undecoded); {
	case likely == nil:
		return fmt.Sprintf("the bytes on %s are not %s (%s); check the baud rate; %s", c.port, p.Name, wire.Excerpt(c.undecoded), p.Advice)
	case likely.Alike() != p.Alike():
		return fmt.Sprintf("the bytes on %s are not %s but look like %s; change the driver", c.port, p.Name, likely.Alike())
	}
	return fmt.Sprintf("the device on %s answers but sends no samples; check that it is measuring", c.port)
}
