package dsp

import (
	"math"
	"math/bits"
	"math/cmplx"
)

// Size is the length of a [Block].
const Size = 1 << sizeBits

const sizeBits = 8

// Block is a stretch of signal, or its spectrum.
type Block [Size]complex128

var twiddles = func() (w [Size / 2]complex128) {
	for k := range w {
		w[k] = cmplx.Rect(1, -2*math.Pi*float64(k)/Size)
	}
	return w
}()

// FFT replaces the block by its discrete Fourier transform. With one fixed size
// it needs no workspace, which a library's would for each of thousands of beds.
func (b *Block) FFT() {
	for i := range b {
		if j := int(bits.Reverse8(uint8(i))); i < j {
			b[i], b[j] = b[j], b[i]
		}
	}
	for half := 1; half < Size; half *= 2 {
		stride := Size / 2 / half
		for k := range half {
			w := twiddles[k*stride]
			for i := k; i < Size; i += 2 * half {
				even, odd := &b[uint8(i)], &b[uint8(i+half)]
				t := w * *odd
				*even, *odd = *even+t, *even-t
			}
		}
	}
}

// Pair returns bin k, above 0, of two real signals that were transformed
// together as the real and the imaginary part.
func (b *Block) Pair(k int) (first, second complex128) {
	p, q := b[k], cmplx.Conj(b[Size-k])
	return (p + q) * 0.5, (p - q) * -0.5i
}
