package sound

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"syscall"
	"time"
)

// Config says where the samples go. With neither key, the machine is silent.
type Config struct {
	// Player is a program and its arguments. It plays its standard input.
	Player []string `yaml:"player"`
	// Device is a named pipe, or a device that takes raw samples.
	Device string `yaml:"device" path:"true"`
}

// Validate says what is wrong, if anything.
func (c *Config) Validate() error {
	switch {
	case len(c.Player) > 0 && c.Device != "":
		return errors.New("device: give player or device, not both")
	case len(c.Player) > 0 && c.Player[0] == "":
		return errors.New("player: begin the list with the name of a program, such as aplay")
	}
	return nil
}

// On says whether an output is configured.
func (c *Config) On() bool { return len(c.Player) > 0 || c.Device != "" }

// CheckPlayer says whether the player, if there is one, is installed.
func (c *Config) CheckPlayer() error {
	if len(c.Player) == 0 {
		return nil
	}
	if _, err := exec.LookPath(c.Player[0]); err != nil {
		return fmt.Errorf("player: there is no program %q; install it (aplay is in alsa-utils), or name another", c.Player[0])
	}
	return nil
}

// output is an open way to a loudspeaker.
type output struct {
	*os.File
	// stop ends the player, if there is one, and returns what it had to complain of.
	stop func() string
}

func (c *Config) open(ctx context.Context) (out output, err error) {
	if c.Device != "" {
		out.File, err = openDevice(c.Device)
		out.stop = func() string { return "" }
	} else {
		out, err = startPlayer(ctx, c.Player)
	}
	if err == nil {
		shrinkPipe(out.File)
	}
	return out, err
}

func openDevice(path string) (*os.File, error) {
	// A plain file would take everything, and nobody would hear it.
	if info, err := os.Stat(path); err == nil && info.Mode()&(fs.ModeNamedPipe|fs.ModeCharDevice) == 0 {
		return nil, fmt.Errorf("%s is neither a named pipe nor a device", path)
	}
	file, err := os.OpenFile(path, os.O_WRONLY|syscall.O_NONBLOCK, 0)
	if errors.Is(err, syscall.ENXIO) {
		return nil, fmt.Errorf("nothing reads %s", path)
	}
	return file, err
}

func startPlayer(ctx context.Context, command []string) (output, error) {
	// Unlike the pipe that exec would make, this one takes a deadline.
	input, feed, err := os.Pipe()
	if err != nil {
		return output{}, err
	}
	defer input.Close()
	ctx, kill := context.WithCancel(ctx)
	var complaint lastWords
	player := exec.CommandContext(ctx, command[0], command[1:]...)
	player.Stdin, player.Stderr, player.WaitDelay = input, &complaint, time.Second
	if err := player.Start(); err != nil {
		kill()
		feed.Close()
		return output{}, fmt.Errorf("%w; install it, or correct `sound.player`", err)
	}
	return output{feed, func() string {
		kill()
		_ = player.Wait() // which only says that it was killed, or what the failed write has said
		return string(complaint)
	}}, nil
}

// lastWords keeps the last line that is written to it.
type lastWords []byte

func (w *lastWords) Write(text []byte) (int, error) {
	const mostBytes = 200
	line := bytes.TrimSpace(text)
	line = line[bytes.LastIndexByte(line, '\n')+1:]
	if len(line) > 0 {
		*w = bytes.ToValidUTF8(line[:min(len(line), mostBytes)], nil)
	}
	return len(text), nil
}
