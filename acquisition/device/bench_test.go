package device

import (
	"context"
	"io"
	"net"
	"os"
	"path/filepath"
	"sync/atomic"
	"testing"
	"time"

	"github.com/creack/pty"
	"go.uber.org/goleak"

	"plethora/acquisition/simulator"
)

func TestMain(m *testing.M) {
	os.Setenv("DBUS_SYSTEM_BUS_ADDRESS", "unix:path=/nonexistent/bus") // no test may reach the machine's own Bluetooth
	goleak.VerifyTestMain(m)
}

const benchStep = 20 * time.Millisecond

// bench joins an emulator to a driver by a real pseudo-terminal or socket. The
// two take turns under a clock of the bench's, so minutes pass in moments.
type bench struct {
	*ward
	device  oximeter
	patient *patient
	source  *Source
	sample  int
	// wire, if set, changes the bytes of each step on their way.
	wire func([]byte) []byte

	path   string
	server net.Listener
	far    io.ReadWriteCloser // nil while unplugged

	start   time.Time
	clock   atomic.Int64
	turn    chan int      // bytes for the driver to read; -1 after unplugging
	waiting chan struct{} // the driver is ready for its turn
	written atomic.Int64  // by the driver
	opened  atomic.Int64  // tries at the port
}

// newBench uses a device server if c's port is tcpPrefix.
func newBench(t *testing.T, c Config, device oximeter, script ...simulator.Step) *bench {
	b := &bench{
		ward: newWard(t), device: device, patient: newPatient(t, device.rate, script...),
		path: filepath.Join(t.TempDir(), "by-id"), start: time.Now(), turn: make(chan int), waiting: make(chan struct{}, 1),
	}
	if c.Port == tcpPrefix {
		var err error
		if b.server, err = net.Listen("tcp", "127.0.0.1:0"); err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { b.server.Close() })
		c.Port += b.server.Addr().String()
	} else {
		c.Port = b.path
	}
	if c.Driver == "" {
		c.Driver = device.driver
	}
	if err := c.Validate(); err != nil {
		t.Fatal(err)
	}
	b.plug(func() {
		b.source = start(c, b.now, serialSession(func(ctx context.Context, c Config) (link, error) {
			b.opened.Add(1)
			line, err := openLink(ctx, c)
			return &benchLink{line, b, ctx}, err
		}))
	})
	t.Cleanup(func() {
		b.source.Close()
		if b.far != nil {
			b.far.Close()
		}
	})
	return b
}

func (b *bench) elapsed() time.Duration { return time.Duration(b.clock.Load()) }
func (b *bench) now() time.Time         { return b.start.Add(b.elapsed()) }

// newTerminal makes a pseudo-terminal under a stable name, and returns its far end.
func newTerminal(t *testing.T, path string) *os.File {
	far, near, err := pty.Open()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { far.Close(); near.Close() })
	if err := os.Symlink(near.Name(), path); err != nil {
		t.Fatal(err)
	}
	return far
}

func (b *bench) plug(connect func()) {
	var err error
	if b.server == nil {
		b.far = newTerminal(b.t, b.path)
	}
	connect()
	if b.server != nil {
		if b.far, err = b.server.Accept(); err != nil {
			b.t.Fatal(err)
		}
	}
	b.await(b.waiting)
}

func (b *bench) replug() { b.plug(func() {}) }

func (b *bench) unplug() {
	os.Remove(b.path)
	b.far.Close()
	b.far = nil
	tries := b.opened.Load()
	b.turn <- -1
	for poll := time.Tick(5 * time.Millisecond); b.opened.Load() == tries; { // by then it has noticed
		<-poll
	}
}

func (b *bench) await(c chan struct{}) {
	select {
	case <-c:
	case <-time.After(time.Minute):
		b.t.Fatal("the driver does not read")
	}
}

func (b *bench) runTo(end time.Duration) {
	b.t.Helper()
	for b.elapsed() < end {
		b.clock.Add(int64(benchStep))
		var data []byte
		if b.far != nil {
			commands := make([]byte, b.written.Swap(0))
			if _, err := io.ReadFull(b.far, commands); err != nil {
				b.t.Fatal(err)
			}
			if b.device.hear != nil {
				data = b.device.hear(commands, b.elapsed())
			}
		}
		for ; seconds(float64(b.sample)/b.device.rate) <= b.elapsed(); b.sample++ {
			data = append(data, b.device.sample(b.patient.at(seconds(float64(b.sample)/b.device.rate)))...)
		}
		if b.wire != nil {
			data = b.wire(data)
		}
		if b.far != nil {
			b.send(data)
		}
		if b.elapsed()%(250*time.Millisecond) < benchStep {
			b.take(b.elapsed(), b.source.Take(b.now(), nil)...)
		}
	}
}

func (b *bench) send(data []byte) {
	for more := true; more; more = len(data) > 0 {
		n := min(len(data), 1024)
		if _, err := b.far.Write(data[:n]); err != nil {
			b.t.Fatal(err)
		}
		b.turn <- n
		b.await(b.waiting)
		data = data[n:]
	}
}

type benchLink struct {
	link
	*bench
	ctx context.Context
}

func (l *benchLink) Read(p []byte) (int, error) {
	l.waiting <- struct{}{}
	select {
	case <-l.ctx.Done():
		return 0, io.EOF
	case n := <-l.turn:
		if n < 0 {
			n = len(p)
		}
		return io.ReadFull(l.link, p[:n])
	}
}

func (l *benchLink) Write(p []byte) (int, error) {
	l.written.Add(int64(len(p)))
	return l.link.Write(p)
}
