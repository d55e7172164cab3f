package recording

import (
	"errors"
	"fmt"
	"io"
	"math"

	"plethora/internal/emotibit"
	"plethora/internal/table"
)

func (s *source) openEmotiBit(in io.Reader, options Options, misfits []*misfitError) error {
	text, _, err := table.Decode(in)
	if err != nil {
		return err
	}
	c, err := newChooser(append([]string{"timestamp"}, emotibit.Tags[:]...), options.Columns, misfits)
	if err != nil {
		return err
	}
	if c.named(spo2Role, pulseRole, perfusionRole) {
		return errors.New("of an EmotiBit's packets only the light is read: PR is red, PI infrared and PG green")
	}
	c.found[pulseRole], c.found[perfusionRole] = nil, nil // which PR and PI mean elsewhere
	c.suggest(redRole, 1)
	c.suggest(irRole, 2)
	s.format = "EmotiBit"
	s.choice, err = c.choose()
	if err != nil {
		return err
	}
	r := &packetRows{packets: emotibit.NewReader(text), columns: s.choice.columns}
	var times *stamps
	if s.choice.has(timeRole) {
		times = &stamps{name: "timestamp", unit: 1e-3}
	}
	s.remarks = r.remarks
	return s.openRows(c, r, times, nil, options)
}

// packetRows reads an EmotiBit's samples as the rows of a table whose columns
// are the time and the three colours.
type packetRows struct {
	packets *emotibit.Reader
	columns [roles]int
}

func (p *packetRows) unit(role) string { return "" }

func (p *packetRows) next(into *row) error {
	sample, err := p.packets.Next()
	*into = row{line: sample.Line, stamp: sample.Milliseconds, clock: math.NaN()}
	for r, column := range p.columns {
		into.values[r] = math.NaN()
		if column > 0 {
			into.values[r] = sample.Light[column-1]
		}
	}
	return err
}

func (p *packetRows) remarks() []string {
	if p.packets.Damaged == 0 {
		return nil
	}
	return []string{fmt.Sprintf("damaged packets count as missing: %d, the first at line %d", p.packets.Damaged, p.packets.FirstDamaged)}
}
