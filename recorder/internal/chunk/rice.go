package chunk

import (
	"encoding/binary"
	"math"
	"math/bits"
)

// A block of samples is a 6-bit header and one Rice code for each sample's
// second difference. The header holds the Rice parameter, and whether the
// samples were taken as whole numbers or as float32 bit patterns.
const (
	headerBits  = 6
	fractional  = 1 << 5
	escapeAfter = 14 // a longer quotient is replaced by the value in full
	fullBits    = 36
)

// history is a channel's last two samples.
type history [2]float32

// integer maps a sample to an integer that keeps its order.
func integer(v float32, whole bool) int64 {
	if whole {
		return int64(v)
	}
	pattern := int32(math.Float32bits(v))
	return int64(pattern ^ pattern>>31&math.MaxInt32)
}

func sample(i int64, whole bool) float32 {
	if whole {
		return float32(i)
	}
	pattern := int32(i)
	return math.Float32frombits(uint32(pattern ^ pattern>>31&math.MaxInt32))
}

func allWhole(samples []float32) bool {
	for _, v := range samples {
		if !(v > -1<<31 && v < 1<<31) || math.Float32bits(float32(int32(v))) != math.Float32bits(v) {
			return false
		}
	}
	return true
}

func (h *history) push(samples []float32) {
	for _, v := range samples[max(0, len(samples)-2):] {
		h[0], h[1] = h[1], v
	}
}

type bitWriter struct {
	data []byte
	held uint64
	n    uint
}

// put appends the low n bits of v, n at most 56.
func (w *bitWriter) put(v uint64, n uint) {
	if w.n+n > 63 {
		whole := w.n / 8
		w.data = binary.LittleEndian.AppendUint64(w.data, w.held)[:len(w.data)+int(whole)]
		w.held, w.n = w.held>>(8*whole), w.n%8
	}
	w.held |= v << w.n
	w.n += n
}

// finish pads to a whole byte.
func (w *bitWriter) finish() []byte {
	return binary.LittleEndian.AppendUint64(w.data, w.held)[:len(w.data)+int(w.n+7)/8]
}

func (w *bitWriter) block(h *history, samples []float32) {
	whole := allWhole(samples) && allWhole(h[:])
	var room [64]uint64
	residuals, length := room[:0], 0
	a, b := integer(h[0], whole), integer(h[1], whole)
	for _, v := range samples {
		c := integer(v, whole)
		r := zigzag(c - 2*b + a)
		residuals, length = append(residuals, r), length+bits.Len64(r)
		a, b = b, c
	}
	h.push(samples)
	// The mean length, unlike the mean value, is not thrown by a gain step.
	k := uint(min((length+len(samples)/4)/len(samples), fractional-1))
	w.put(uint64(k)|uint64(flag(!whole, fractional)), headerBits)
	for _, r := range residuals {
		if q := uint(min(r>>k, escapeAfter)); q < escapeAfter {
			w.put((r&(1<<k-1)<<1|1)<<q, q+1+k)
		} else {
			w.put(r<<escapeAfter, escapeAfter+fullBits)
		}
	}
}

type bitReader struct {
	data []byte
	at   uint64 // in bits
}

// peek returns at least the next 57 bits, with zeros past the end.
func (r *bitReader) peek() uint64 {
	rest := r.data[min(r.at/8, uint64(len(r.data))):]
	if len(rest) < 8 {
		var padded [8]byte
		copy(padded[:], rest)
		return binary.LittleEndian.Uint64(padded[:]) >> (r.at % 8)
	}
	return binary.LittleEndian.Uint64(rest) >> (r.at % 8)
}

func (r *bitReader) block(h *history, n int) []float32 {
	header := r.peek()
	r.at += headerBits
	k, whole := header&(fractional-1), header&fractional == 0
	samples := make([]float32, n)
	a, b := integer(h[0], whole), integer(h[1], whole)
	for i := range samples {
		code := r.peek()
		var residual uint64
		if q := uint64(bits.TrailingZeros64(code)); q < escapeAfter {
			residual = q<<k | code>>(q+1)&(1<<k-1)
			r.at += q + 1 + k
		} else {
			residual = code >> escapeAfter & (1<<fullBits - 1)
			r.at += escapeAfter + fullBits
		}
		a, b = b, unzigzag(residual)+2*b-a
		samples[i] = sample(b, whole)
	}
	h.push(samples)
	return samples
}
