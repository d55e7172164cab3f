package contracts

import (
	"encoding/binary"
	"fmt"
	"math"

	"github.com/vmihailenco/msgpack/v5"
)

const maxSamples = 4 * MaxRate

// Samples is a waveform. It travels as one msgpack binary of little-endian
// float32, which holds converter counts of up to 24 bits exactly.
type Samples []float32

// EncodeMsgpack implements [msgpack.CustomEncoder].
func (s Samples) EncodeMsgpack(e *msgpack.Encoder) error {
	packed := make([]byte, 4*len(s))
	for i, v := range s {
		binary.LittleEndian.PutUint32(packed[4*i:], math.Float32bits(v))
	}
	return e.EncodeBytes(packed)
}

// DecodeMsgpack implements [msgpack.CustomDecoder].
func (s *Samples) DecodeMsgpack(d *msgpack.Decoder) error {
	packed, err := d.DecodeBytes()
	if err != nil {
		return err
	}
	if len(packed)%4 != 0 {
		return fmt.Errorf("%d bytes are not a whole number of samples", len(packed))
	}
	*s = make(Samples, len(packed)/4)
	for i := range *s {
		(*s)[i] = math.Float32frombits(binary.LittleEndian.Uint32(packed[4*i:]))
	}
	return nil
}

func (s Samples) validate() error {
	if len(s) > maxSamples {
		return fmt.Errorf("holds %d samples; at most %d are allowed", len(s), maxSamples)
	}
	for i, v := range s {
		if v-v != 0 {
			return fmt.Errorf("sample %d is not a finite number", i)
		}
	}
	return nil
}
