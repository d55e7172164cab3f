package contracts

import (
	"encoding/binary"
	"fmt"
	"math"

	"github.com/tinylib/msgp/msgp"
)

const maxSamples = 4 * MaxRate

// Samples is a waveform. It travels as one msgpack binary of little-endian
// float32, which holds converter counts of up to 24 bits exactly.
type Samples []float32

// IsZero says that there are no samples, so that a message can leave them out.
func (s Samples) IsZero() bool { return len(s) == 0 }

// Msgsize implements [msgp.Sizer].
func (s Samples) Msgsize() int { return msgp.BytesPrefixSize + 4*len(s) }

// MarshalMsg implements [msgp.Marshaler].
func (s Samples) MarshalMsg(data []byte) ([]byte, error) {
	data = msgp.AppendBytesHeader(data, uint32(4*len(s)))
	for _, v := range s {
		data = binary.LittleEndian.AppendUint32(data, math.Float32bits(v))
	}
	return data, nil
}

// UnmarshalMsg implements [msgp.Unmarshaler].
func (s *Samples) UnmarshalMsg(data []byte) (rest []byte, err error) {
	packed, rest, err := msgp.ReadBytesZC(data)
	if err != nil {
		return nil, err
	}
	if len(packed)%4 != 0 {
		return nil, fmt.Errorf("%d bytes are not a whole number of samples", len(packed))
	}
	samples := make(Samples, len(packed)/4)
	for i := range samples {
		samples[i] = math.Float32frombits(binary.LittleEndian.Uint32(packed[4*i:]))
	}
	*s = samples
	return rest, nil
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
