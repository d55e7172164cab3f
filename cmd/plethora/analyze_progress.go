package main

import (
	"fmt"
	"io"
	"os"
	"time"

	"golang.org/x/term"

	"plethora/acquisition"
	"plethora/acquisition/recording"
)

// analysisProgress tells how far a long analysis has come: in place on a terminal, and
// less often, line by line, elsewhere.
type analysisProgress struct {
	out      io.Writer
	file     *recording.Reader // nil for a device's log
	terminal bool
	due      time.Time
	shown    bool
}

func newAnalysisProgress(out io.Writer, reader acquisition.Reader) *analysisProgress {
	p := &analysisProgress{out: out, terminal: onTerminal(out), due: time.Now().Add(time.Second)}
	p.file, _ = reader.(*recording.Reader)
	return p
}

func onTerminal(out io.Writer) bool {
	f, ok := out.(*os.File)
	return ok && term.IsTerminal(int(f.Fd()))
}

func (p *analysisProgress) show(second int64) {
	if second%64 != 0 || time.Now().Before(p.due) {
		return
	}
	text := fmt.Sprintf("analyzed %v", time.Duration(second)*time.Second)
	if p.file != nil {
		if share := p.file.Describe().Progress; share > 0 {
			text += fmt.Sprintf(" (%.0f %%)", 100*share)
		}
	}
	p.shown = true
	if p.terminal {
		fmt.Fprint(p.out, "\r\x1b[K", text)
		p.due = time.Now().Add(250 * time.Millisecond)
	} else {
		fmt.Fprintln(p.out, text)
		p.due = time.Now().Add(2 * time.Second)
	}
}

func (p *analysisProgress) clear() {
	if p.shown && p.terminal {
		fmt.Fprint(p.out, "\r\x1b[K")
	}
}
