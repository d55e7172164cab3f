// Package vitaltest writes .vital files for tests.
package vitaltest

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
)

// File is a .vital file in the making. Its zero value is ready for packets.
type File struct{ Packets []byte }

func (f *File) add(kind byte, fields ...any) {
	var body []byte
	for _, field := range fields {
		if text, ok := field.(string); ok {
			field = append(binary.LittleEndian.AppendUint32(nil, uint32(len(text))), text...)
		}
		body, _ = binary.Append(body, binary.LittleEndian, field) // all are of fixed size
	}
	f.Packets = append(binary.LittleEndian.AppendUint32(append(f.Packets, kind), uint32(len(body))), body...)
}

// Device declares a device.
func (f *File) Device(id uint32, name string) { f.add(9, id, name, "", "COM1") }

// Wave declares a track of 16-bit samples, each worth 10 + half its count.
func (f *File) Wave(id uint16, device uint32, name string, rate float32) {
	f.add(0, id, uint8(1), uint8(5), name, "", [3]uint32{}, rate, 0.5, 10.0, uint8(0), device)
}

// Numbers declares a track of numbers.
func (f *File) Numbers(id uint16, device uint32, name, unit string) {
	f.add(0, id, uint8(2), uint8(1), name, unit, [3]uint32{}, float32(0), 1.0, 0.0, uint8(0), device)
}

// Samples records a stretch of a wave, at a time in seconds since 1970.
func (f *File) Samples(id uint16, at float64, samples ...int16) {
	f.add(1, uint16(10), at, id, uint32(len(samples)), samples)
}

// Number records a number.
func (f *File) Number(id uint16, at float64, value float32) { f.add(1, uint16(10), at, id, value) }

// Bytes returns the whole file.
func (f *File) Bytes() []byte {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed) // which cannot fail on a buffer
	_, _ = w.Write(append([]byte("VITA\x03\x00\x00\x00\x0a\x00"), make([]byte, 10)...))
	_, _ = w.Write(f.Packets)
	_ = w.Close()
	return packed.Bytes()
}
