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
	// silenceLimit is how long a connection may be silent before it is made anew.
	// A device server that has lost its power does not close it.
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
		return &tcpLink{timedLink{conn}, time.Now()}, nil
	}
	file, err := claim(c.Port)
	if err != nil {
		return nil, err
	}
	port, err := serial.Open(c.Port, serialMode(c))
	if err != nil {
		_ = file.Close()
		return nil, openError(c.Port, err)
	}
	return serialLink{timedLink{file}, port}, nil
}

// serialLink leaves only the line's settings to the serial library, whose reads
// use select and so fail for a descriptor above 1023.
type serialLink struct {
	timedLink
	port serial.Port
}

func (l serialLink) Close() error { return errors.Join(l.port.Close(), l.timedLink.Close()) }

// claim opens a port and locks it until it is closed, even against root. Two
// readers would each get a part of the samples, and show one patient in two beds.
func claim(port string) (*os.File, error) {
	fd, err := syscall.Open(port, syscall.O_RDWR|syscall.O_NOCTTY|syscall.O_NONBLOCK|syscall.O_CLOEXEC, 0)
	if err != nil {
		return nil, openError(port, err)
	}
	if err := syscall.Flock(fd, syscall.LOCK_EX|syscall.LOCK_NB); err != nil {
		_ = syscall.Close(fd)
		return nil, openError(port, err)
	}
	return os.NewFile(uintptr(fd), port), nil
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

// timedLink makes a link of a file or a connection.
type timedLink struct {
	stream interface {
		io.ReadWriteCloser
		SetDeadline(time.Time) error
	}
}

func (l timedLink) Read(p []byte) (int, error) {
	_ = l.stream.SetDeadline(time.Now().Add(readTimeout)) // if it fails, so does the read
	n, err := l.stream.Read(p)
	if errors.Is(err, os.ErrDeadlineExceeded) {
		return n, nil
	}
	return n, err
}

func (l timedLink) Write(p []byte) (int, error) {
	_ = l.stream.SetDeadline(time.Now().Add(dialTimeout))
	return l.stream.Write(p)
}

func (l timedLink) Close() error { return l.stream.Close() }

var errSilentServer = errors.New("the device server is silent")

type tcpLink struct {
	timedLink
	heard time.Time
}

func (l *tcpLink) Read(p []byte) (int, error) {
	n, err := l.timedLink.Read(p)
	if n > 0 {
		l.heard = time.Now()
	} else if err == nil && time.Since(l.heard) > silenceLimit {
		return 0, errSilentServer
	}
	return n, err
}
