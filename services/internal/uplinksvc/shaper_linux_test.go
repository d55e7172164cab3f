package uplinksvc_test

import (
	"encoding/binary"
	"flag"
	"math/rand/v2"
	"os"
	"os/exec"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"plethora/internal/testenv"
)

// What is sent to farAddress comes back from it, across the shaped link.
const nearAddress, farAddress = "192.0.2.1", "192.0.2.2"

// inOwnNetwork runs the test again in a network namespace that has no way out.
// It reports true in that process, and false in this one once the other has ended.
func inOwnNetwork(t *testing.T) bool {
	const mark = "UPLINK_TEST_NAMESPACE"
	if os.Getenv(mark) != "" {
		return true
	}
	t.Parallel()
	testenv.Command(t, "ip")
	if _, err := os.Stat("/dev/net/tun"); err != nil || os.Geteuid() != 0 {
		testenv.Missing(t, "root and /dev/net/tun")
	}
	child := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$", "-test.v")
	flag.Visit(func(f *flag.Flag) {
		if !strings.HasPrefix(f.Name, "test.") {
			child.Args = append(child.Args, "-"+f.Name+"="+f.Value.String())
		}
	})
	child.Env = append(os.Environ(), mark+"=1")
	child.SysProcAttr = &syscall.SysProcAttr{Cloneflags: syscall.CLONE_NEWNET, Pdeathsig: syscall.SIGKILL}
	out, err := child.CombinedOutput()
	t.Log("\n" + string(out))
	if err != nil {
		t.Fatal(err)
	}
	return false
}

// shape is a link's quality, the same in both directions. The zero value is no coverage.
type shape struct {
	bitsPerSecond int
	roundTrip     time.Duration
	loss          float64
}

// shaper carries IP packets as a mobile link does: one after another, late, and not
// all of them. Like such a link, it queues for many seconds before it drops any.
type shaper struct {
	mu     sync.Mutex
	shape  shape
	random *rand.Rand
	// free is when each direction will have sent what it holds: up, then down.
	free [2]time.Time
	// bytesUp counts what the ambulance has sent, with its headers.
	bytesUp int
}

type delayed struct {
	packet []byte
	due    time.Time
}

// newShaper makes the link. Packets to the port go up, and all others down.
func newShaper(t *testing.T, port int, seed uint64, congestionControl string) *shaper {
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	fd, err := unix.Open("/dev/net/tun", unix.O_RDWR|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	must(err)
	request, err := unix.NewIfreq("mobile")
	must(err)
	request.SetUint16(unix.IFF_TUN | unix.IFF_NO_PI)
	must(unix.IoctlIfreq(fd, unix.TUNSETIFF, request))
	tun := os.NewFile(uintptr(fd), "tun")
	t.Cleanup(func() { tun.Close() })
	must(exec.Command("ip", "address", "add", nearAddress, "peer", farAddress, "dev", "mobile").Run())
	must(exec.Command("ip", "link", "set", "mobile", "up").Run())
	must(os.WriteFile("/proc/sys/net/ipv4/tcp_congestion_control", []byte(congestionControl), 0)) // of this namespace

	s := &shaper{random: rand.New(rand.NewPCG(seed, 0))}
	queues := [2]chan delayed{make(chan delayed, 4096), make(chan delayed, 4096)}
	for _, queue := range queues {
		go func() {
			for d := range queue {
				time.Sleep(time.Until(d.due))
				_, _ = tun.Write(d.packet)
			}
		}()
	}
	go func() {
		defer close(queues[0])
		defer close(queues[1])
		for {
			packet := make([]byte, 1500)
			size, err := tun.Read(packet)
			if err != nil {
				return
			}
			if packet[0] != 0x45 || packet[9] != unix.IPPROTO_TCP {
				continue
			}
			// Exchanging the addresses leaves the checksums right.
			source := [4]byte(packet[12:])
			copy(packet[12:], packet[16:20])
			copy(packet[16:], source[:])
			direction := 1
			if int(binary.BigEndian.Uint16(packet[22:])) == port {
				direction = 0
			}
			if due, arrives := s.carry(direction, size); arrives {
				queues[direction] <- delayed{packet[:size], due}
			}
		}
	}()
	return s
}

func (s *shaper) carry(direction, size int) (due time.Time, arrives bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	waiting := max(0, time.Until(s.free[direction]))
	if s.shape.bitsPerSecond == 0 || waiting > 30*time.Second {
		return due, false
	}
	if direction == 0 {
		s.bytesUp += size
	}
	s.free[direction] = time.Now().Add(waiting + time.Duration(8*size)*time.Second/time.Duration(s.shape.bitsPerSecond))
	return s.free[direction].Add(s.shape.roundTrip / 2), s.random.Float64() >= s.shape.loss
}

func (s *shaper) set(to shape) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.shape = to
}

func (s *shaper) sentUp() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.bytesUp
}
