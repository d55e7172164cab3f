package sequences

import (
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"sync"
	"syscall"
	"testing"
	"time"

	"plethora/internal/testenv"
)

// link passes TCP on, or holds it up as a broken cable does.
type link struct{ cut sync.RWMutex }

func (l *link) serve(t *testing.T, to string) (address string) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	t.Cleanup(func() { listener.Close() })
	go func() {
		for {
			near, err := listener.Accept()
			if err != nil {
				return
			}
			far, err := net.Dial("tcp", to)
			if err != nil {
				near.Close()
				continue
			}
			go l.pass(near, far)
			go l.pass(far, near)
		}
	}()
	return listener.Addr().String()
}

func (l *link) pass(from io.Reader, to io.WriteCloser) {
	defer to.Close()
	for buffer := make([]byte, 1<<16); ; {
		n, err := from.Read(buffer)
		l.cut.RLock()
		_, _ = to.Write(buffer[:n]) // the other direction notices a failure
		l.cut.RUnlock()
		if err != nil {
			return
		}
	}
}

// waveform returns when a stay's samples begin and end, and how long they last.
func (a api) waveform(bed, stay string) (first, last time.Time, length time.Duration) {
	var w struct {
		Strips []struct {
			Start time.Time
			Rate  float64
			IR    []float32
		}
	}
	if a.call("GET", bed+"/waveform?last=4m&stay="+stay, "", &w) != nil {
		return first, last, 0
	}
	for i, s := range w.Strips {
		lasts := time.Duration(float64(len(s.IR)) / s.Rate * float64(time.Second))
		if i == 0 {
			first = s.Start
		}
		last, length = s.Start.Add(lasts), length+lasts
	}
	return first, last, length
}

func TestAChangeOfPatientWhileAcquisitionIsAway(t *testing.T) {
	for _, how := range []string{"cut off", "frozen"} {
		t.Run(how, func(t *testing.T) {
			t.Parallel()
			dir, cable := t.TempDir(), new(link)
			configure := func(name, bus string) {
				must(t, os.WriteFile(filepath.Join(dir, name), fmt.Appendf(nil, `
bus: {%s, storage_mb: 100}
units: [{name: ward, beds: [{name: changed, source: {simulator: {}}}, {name: same, source: {simulator: {}}}]}]
`, bus), 0o600))
			}
			serve := func(service, file string) *process {
				return startProcess(t, dir, "serve", service, "--config", file, "--data", "data", "--listen", "127.0.0.1:0")
			}
			free, err := net.Listen("tcp", "127.0.0.1:0")
			must(t, err)
			bus := free.Addr().String()
			configure("near.yaml", fmt.Sprintf("listen: %q, url: %q", bus, "nats://"+bus))
			configure("far.yaml", fmt.Sprintf("url: %q", "nats://"+cable.serve(t, bus)))
			must(t, free.Close())
			for _, service := range []string{"bus", "recorder", "alarms", "quality", "estimation", "filtering"} {
				serve(service, "near.yaml")
			}
			station, acquisition := serve("station", "near.yaml").api(), serve("acquisition", "far.yaml")
			earlier, same := station.measured("changed").Stay, station.measured("same").Stay

			back := func() { acquisition.signal(syscall.SIGCONT) }
			if how == "frozen" {
				acquisition.signal(syscall.SIGSTOP)
			} else {
				cable.cut.Lock()
				back = cable.cut.Unlock
			}
			station.command("changed", "discharge", "")
			discharged := time.Now()
			station.await("same", "the silence", func(b shownBed) bool { return len(b.Alarms) > 0 })
			admitted := time.Now()
			later := station.command("changed", "admit", `, "patient": {"id": "2"}`).Stay
			testenv.Eventually(t, patience, "the gap to be long", func() bool { return time.Since(admitted) > 3*time.Second })
			back()

			station.measured("changed")
			testenv.Eventually(t, patience, "the other bed's waveform to be whole", func() bool {
				first, last, length := station.waveform("same", same)
				return last.After(admitted.Add(4*time.Second)) && (last.Sub(first)-length).Abs() < 50*time.Millisecond
			})
			const tick = 300 * time.Millisecond
			if _, last, length := station.waveform("changed", earlier); length == 0 || last.After(discharged.Add(tick)) {
				t.Errorf("the earlier stay's waveform ends %v after the discharge", last.Sub(discharged))
			}
			if first, _, length := station.waveform("changed", later); length == 0 || first.Before(admitted.Add(-tick)) {
				t.Errorf("the later stay's waveform begins %v before the admission", admitted.Sub(first))
			}
		})
	}
}
