package device

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"os"
	"strings"
	"syscall"
	"time"

	"go.bug.st/serial"

	"plethora/acquisition/device/internal/wire"
)

const (
	readTimeout = 100 * time.Millisecond
	dialTimeout = 3 * time.Second
	// silenceLimit is how long a connection may be silent. A device server that
	// has lost its power does not close it.
	silenceLimit = 10 * time.Second
)

// link is a serial line. A read that times out returns 0 and no error.
type link = io.ReadWriteCloser

type linkOpener func(context.Context, Config) (link, error)

func openLink(ctx context.Context, c Config) (link, error) {
	if address, ok := strings.CutPrefix(c.Port, tcpPrefix); ok {
		conn, err := (&net.Dialer{Timeout: dialTimeout}).DialContext(ctx, "tcp", address)
		if err != nil {
			return nil, fmt.Errorf("the device server cannot be reached; check its power, network and address (%w)", err)
		}
		return &tcpLink{conn, time.Now()}, nil
	}
	lock, err := claim(c.Port)
	if err != nil {
		return nil, err
	}
	port, err := serial.Open(c.Port, serialMode(c))
	if err != nil {
		_ = lock.Close()
		return nil, openError(c.Port, err)
	}
	_ = port.SetReadTimeout(readTimeout) // only a negative one is refused
	return serialLink{port, lock}, nil
}

type serialLink struct {
	serial.Port
	lock io.Closer
}

func (l serialLink) Close() error { return errors.Join(l.Port.Close(), l.lock.Close()) }

// claim locks a port until the result is closed, even against root. Two readers
// would each get a part of the samples, and show one patient in two beds.
func claim(port string) (io.Closer, error) {
	file, err := os.OpenFile(port, os.O_RDWR|syscall.O_NOCTTY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return nil, openError(port, err)
	}
	if err := syscall.Flock(int(file.Fd()), syscall.LOCK_EX|syscall.LOCK_NB); err != nil {
		_ = file.Close()
		return nil, openError(port, err)
	}
	return file, nil
}

func serialMode(c Config) *serial.Mode {
	p := wire.Find(c.Driver)
	mode := &serial.Mode{BaudRate: c.Baud, DataBits: 8}
	if c.Baud == 0 {
		mode.BaudRate = p.Bauds[0]
	}
	if p.OddParity {
		mode.Parity = serial.OddParity
	}
	return mode
}

// openError adds the cure to the usual causes.
func openError(port string, err error) error {
	cause, _ := errors.AsType[*serial.PortError](err)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return fmt.Errorf(`%s is absent; plug the device in, or find its port with "plethora devices"`, port)
	case errors.Is(err, fs.ErrPermission):
		return fmt.Errorf("%s may not be opened; add this user to the group that owns it", port)
	case errors.Is(err, syscall.EBUSY), errors.Is(err, syscall.EWOULDBLOCK):
		return fmt.Errorf("%s is in use; stop the other program, or give each bed its own port", port)
	case cause != nil && cause.Code() == serial.InvalidSerialPort:
		return fmt.Errorf(`%s is not a serial port; a captured log is read by "plethora analyze --device"`, port)
	}
	return fmt.Errorf("%s cannot be opened: %w", port, err)
}

var errSilentServer = errors.New("the device server is silent")

type tcpLink struct {
	net.Conn
	heard time.Time
}

func (l *tcpLink) Read(p []byte) (int, error) {
	_ = l.SetReadDeadline(time.Now().Add(readTimeout)) // if it fails, so does the read
	n, err := l.Conn.Read(p)
	switch {
	case !errors.Is(err, os.ErrDeadlineExceeded):
		l.heard = time.Now()
		return n, err
	case time.Since(l.heard) > silenceLimit:
		return 0, errSilentServer
	}
	return 0, nil
}

func (l *tcpLink) Write(p []byte) (int, error) {
	_ = l.SetWriteDeadline(time.Now().Add(dialTimeout))
	return l.Conn.Write(p)
}
