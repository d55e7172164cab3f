package wire

import (
	"fmt"
	"slices"
	"time"

	"plethora/contracts"
)

// Protocol is one way of talking over a serial line.
type Protocol struct {
	Name string
	// Bauds lists the speeds in use, the most usual first.
	Bauds     []int
	OddParity bool
	// Start holds the commands that make the device send, each to follow the
	// answer to the one before. Wake is for a device that has stayed quiet.
	Start [][]byte
	Wake  []byte
	// KeepAlive is sent at least every 5 s.
	KeepAlive []byte
	// Timeout is the longest that a working device goes without a sample.
	Timeout time.Duration
	// Advice says what to check when the device is silent or not understood.
	Advice string

	maker   string
	raw     bool // it gives light, not an oximeter's own numbers
	scanner func(columns []string) scanner
}

// Protocols lists them all. Of two that read the same bytes, the stricter is first.
var Protocols = []*Protocol{
	{
		Name: "nonin", maker: "Nonin", scanner: newNonin, Bauds: []int{9600}, Timeout: 2 * time.Second,
		Wake:   noninSelectFormat2,
		Advice: "it must be set to data format 2 or 7",
	}, {
		Name: "contec", maker: "Contec", scanner: newContec, Bauds: []int{115200}, Timeout: 2 * time.Second,
		Start: contecStart, KeepAlive: contecCommands(contecKeepAlive),
		Advice: "the same model with older firmware needs the driver contec-legacy",
	}, {
		Name: "contec-legacy", maker: "Contec", scanner: newContecLegacy, Bauds: []int{19200, 4800}, OddParity: true, Timeout: 2 * time.Second,
		Advice: "the same model with newer firmware needs the driver contec",
	}, {
		Name: "bci", scanner: newBCI, Bauds: []int{115200}, Timeout: 2 * time.Second,
		Advice: "an old Contec oximeter needs the driver contec-legacy",
	}, {
		Name: "protocentral", maker: "Protocentral", raw: true, scanner: newProtocentral, Bauds: []int{57600, 115200}, Timeout: 2 * time.Second,
		Advice: "the AFE4490 shield sends at 57600 baud, a HealthyPi at 115200",
	}, {
		Name: "masimo", maker: "Masimo", scanner: newMasimo, Bauds: []int{9600}, Timeout: 3 * time.Second,
		Advice: "its serial output must be set to ASCII 1",
	}, {
		Name: "nellcor", maker: "Nellcor", scanner: newNellcor, Bauds: []int{9600, 19200}, Timeout: 5 * time.Second,
		Advice: "its protocol must be set to ASCII, and its speed to ours",
	}, {
		Name: "text", raw: true, scanner: newText, Bauds: []int{115200, 9600, 57600}, Timeout: 2 * time.Second,
		Wake:   []byte("\n"), // some sketches wait for any key
		Advice: "the sketch must print a line such as red=118545, ir=131500 for each sample",
	},
}

// Find returns the protocol of that name, or nil.
func Find(name string) *Protocol {
	if i := slices.IndexFunc(Protocols, func(p *Protocol) bool { return p.Name == name }); i >= 0 {
		return Protocols[i]
	}
	return nil
}

// Names lists the protocols' names in alphabetical order.
func Names() []string {
	var names []string
	for _, p := range Protocols {
		names = append(names, p.Name)
	}
	slices.Sort(names)
	return names
}

// NewDecoder starts a decoder. Columns name the bare numbers in a line of text.
func (p *Protocol) NewDecoder(columns ...string) *Decoder {
	return &Decoder{Device: contracts.Device{Driver: p.Name, Manufacturer: p.maker, AveragingOnDevice: !p.raw}, scanner: p.scanner(columns)}
}

// Fit returns how many bytes of data belong to the protocol.
func (p *Protocol) Fit(data []byte) int {
	d := p.NewDecoder()
	d.Decode(data)
	d.End()
	return d.Understood
}

// Guess returns the protocol that explains most of data, and at least a third, or nil.
func Guess(data []byte) *Protocol {
	var best *Protocol
	most := len(data) / 3
	for _, p := range Protocols {
		if fit := p.Fit(data); fit > most {
			best, most = p, fit
		}
	}
	return best
}

// Alike names the protocol together with any whose bytes look the same.
func (p *Protocol) Alike() string {
	if p.Name == "contec-legacy" || p.Name == "bci" {
		return "contec-legacy or bci"
	}
	return p.Name
}

// Excerpt shows the start of data, as text if it is text, safely for a terminal.
func Excerpt(data []byte) string {
	text := data[:min(len(data), 40)]
	if slices.ContainsFunc(text, func(b byte) bool { return b > '~' || b < ' ' && b != '\r' && b != '\n' && b != '\t' }) {
		return fmt.Sprintf("% X", data[:min(len(data), 12)])
	}
	return fmt.Sprintf("%q", text)
}
