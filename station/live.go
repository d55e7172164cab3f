package station

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/coder/websocket"

	"plethora/contracts"
	"plethora/internal/timing"
)

const (
	// Of maxStreams, one user may have maxStreamsOfUser.
	maxStreams, maxStreamsOfUser = 2000, 1500
	// A client may fall behind by queueBase messages and queuePerUnit more for
	// each unit, or stall one write for writeLimit. Then it is cut off.
	queueBase    = 48
	queuePerUnit = 12
	writeLimit   = 5 * time.Second
)

// stream is one client of the live stream.
type stream struct {
	summaryOnly bool
	queue       chan message
	end         context.CancelFunc
}

// send never waits. A client that is too far behind is cut off rather than
// skipped: on connecting again it gets the whole state.
func (s *stream) send(m message) {
	select {
	case s.queue <- m:
	default:
		s.end()
	}
}

func broadcast(streams []*stream, m message) {
	for _, s := range streams {
		s.send(m)
	}
}

// writer delivers one message; more says that another is ready to follow.
type writer func(m message, more bool) error

// live serves the stream as server-sent events or, if asked, over a WebSocket.
// The page asks, because a browser allows a host only six HTTP/1.1
// connections, and the sixth tab's stream would block every command.
func (s *Station) live(c *call) error {
	units, err := s.chosenUnits(c)
	if err != nil {
		return err
	}
	detail := c.URL.Query().Get("detail")
	switch {
	case !slices.Contains([]string{"", "summary", "beds", "raw"}, detail):
		return invalid("detail must be summary, beds or raw")
	case detail == "raw" && len(units) != 1:
		return invalid("detail=raw is for one unit at a time; name it with unit=NAME")
	}
	defer s.streams.Add(-1)
	if s.streams.Add(1) > maxStreams {
		return unavailable("the station already serves %d live streams; close some, or add a station", maxStreams)
	}
	if !s.streamsOf.take(c.user.Name, maxStreamsOfUser) {
		return unavailable("%s already has %d live streams; close some", c.user.Name, maxStreamsOfUser)
	}
	defer s.streamsOf.giveBack(c.user.Name)
	ctx, end := context.WithCancel(c.Context())
	defer end()
	var write writer
	if strings.EqualFold(c.Header.Get("Upgrade"), "websocket") {
		// The guard has checked the origin, and it knows of the proxy.
		socket, _ := websocket.Accept(c.w, c.Request, &websocket.AcceptOptions{InsecureSkipVerify: true})
		if socket == nil {
			return nil // Accept has said why
		}
		defer socket.CloseNow() //nolint:errcheck // the connection is over either way
		ctx = socket.CloseRead(ctx)
		write = socketWriter(ctx, socket)
	} else {
		write = eventWriter(c.w)
		if c.Method == http.MethodHead {
			return nil
		}
	}

	client := &stream{detail == "summary", make(chan message, queueBase+queuePerUnit*len(units)), end}
	client.send(s.heartbeat())
	for _, u := range units {
		u.join(client, s.now())
		defer u.leave(client)
	}
	if detail == "raw" {
		go s.relayFrames(ctx, units[0], client)
	}
	if err := s.writeQueued(ctx, c, units, client, write); err != nil {
		s.options.Log.Debug("live stream ended", "cause", err)
	}
	return nil
}

func (s *Station) writeQueued(ctx context.Context, c *call, units []*unit, client *stream, write writer) error {
	beat := time.NewTicker(time.Second)
	defer beat.Stop()
	for {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case m := <-client.queue:
			if err := write(m, len(client.queue) > 0); err != nil {
				return err
			}
		case <-beat.C:
			if now := s.access.identify(c.Request); now == nil || now.Role != c.user.Role || !slices.Equal(now.Units, c.user.Units) {
				return endStream(write, problem{Code: "access_changed", Why: "this user's access has changed or ended; connect again"})
			}
			if chosen, _ := s.chosenUnits(c); !slices.Equal(chosen, units) {
				return endStream(write, problem{Code: "units_changed", Why: "a unit has been added, removed or renamed; connect again"})
			}
			// Through the queue, so that a timely heartbeat shows that no earlier message is held up.
			client.send(s.heartbeat())
		}
	}
}

func endStream(write writer, why problem) error {
	return errors.Join(&why, write(encode("error", endMessage{"error", why}), false))
}

func (s *Station) heartbeat() message {
	return encode("heartbeat", heartbeatMessage{"heartbeat", s.now().Milliseconds(), s.system()})
}

func (s *Station) relayFrames(ctx context.Context, u *unit, client *stream) {
	defer client.end()
	err := s.options.Bus.Frames(ctx, u.name, func(m contracts.Message[contracts.Frame]) { client.send(u.frames(&m, s.now())) })
	if err != nil && ctx.Err() == nil {
		s.options.Log.Warn("cannot relay raw waveforms", "unit", u.name, "error", err)
	}
}

func eventWriter(w http.ResponseWriter) writer {
	w.Header().Set("Content-Type", "text/event-stream")
	w.Header().Set("X-Accel-Buffering", "no") // or nginx would hold events back
	control := http.NewResponseController(w)
	return func(m message, more bool) error {
		if err := control.SetWriteDeadline(time.Now().Add(writeLimit)); err != nil {
			return err
		}
		if _, err := fmt.Fprintf(w, "event: %s\ndata: %s\n\n", m.event, m.json); err != nil || more {
			return err
		}
		return control.Flush()
	}
}

func socketWriter(ctx context.Context, socket *websocket.Conn) writer {
	return func(m message, _ bool) error {
		ctx, cancel := context.WithTimeout(ctx, writeLimit)
		defer cancel()
		return socket.Write(ctx, websocket.MessageText, m.json)
	}
}

// confirmWatching notes that the caller shows some units and can sound their alarms.
// A page that sounds only the caller's own beds watches no unit.
func (s *Station) confirmWatching(c *call) error {
	units, err := s.chosenUnits(c)
	if err != nil {
		return err
	}
	until := s.now() + timing.WatchLasts
	for _, u := range units {
		u.noteOpenPage(c.user.Name, until)
		if !c.URL.Query().Has("mine") {
			u.watchedUntil.Store(int64(until))
		}
	}
	return c.noContent()
}
