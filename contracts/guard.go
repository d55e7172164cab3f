package contracts

import (
	"errors"
	"fmt"

	"github.com/vmihailenco/msgpack/v5/msgpcode"
)

const (
	maxDepth = 16
	// maxElements bounds the elements of all arrays together. Each costs one
	// byte to send but a whole struct to decode.
	maxElements = 1 << 15
)

var errCutOff = errors.New("it is cut off, or declares more than it holds")

// checkStructure checks the lengths and nesting of a message, without allocating.
// The msgpack library would trust declared lengths, nest without limit, wrap
// large integers and accept trailing bytes, so it gets only what passes here.
func checkStructure(data []byte) error {
	if len(data) == 0 || !msgpcode.IsFixedMap(data[0]) && data[0] != msgpcode.Map16 && data[0] != msgpcode.Map32 {
		return errors.New("it is not a msgpack map")
	}
	var valuesLeft [maxDepth + 1]int // values still due at each depth
	valuesLeft[0] = 1
	depth, elements, at := 0, 0, 0
	for {
		for valuesLeft[depth] == 0 {
			if depth == 0 {
				if at < len(data) {
					return fmt.Errorf("%d bytes follow its end", len(data)-at)
				}
				return nil
			}
			depth--
		}
		valuesLeft[depth]--
		if at >= len(data) {
			return errCutOff
		}
		shape := shapes[data[at]]
		at++
		if int(shape.prefix) > len(data)-at {
			return errCutOff
		}
		size := int64(0)
		for _, b := range data[at : at+int(shape.prefix)] {
			size = size<<8 | int64(b)
		}
		at += int(shape.prefix)
		size += int64(shape.fixed)
		if size > int64(len(data)-at) {
			return errCutOff
		}
		switch shape.family {
		case unused:
			return errors.New("it holds a byte that msgpack does not use")
		case unsigned64:
			if data[at] >= 0x80 {
				return errors.New("it holds an integer above 63 bits")
			}
			at += int(size)
		case scalar:
			at += int(size)
		case array, mapping:
			depth++
			if depth > maxDepth {
				return fmt.Errorf("it nests deeper than %d levels", maxDepth)
			}
			if shape.family == mapping {
				size *= 2
			} else {
				elements += int(size)
			}
			if elements > maxElements {
				return fmt.Errorf("its arrays hold more than %d elements", maxElements)
			}
			valuesLeft[depth] = int(size)
		}
	}
}

const (
	unused     = iota
	scalar     // followed by so many bytes
	unsigned64 // the same, an unsigned 64-bit integer
	array      // followed by so many values
	mapping    // followed by so many pairs
)

// shape is what a msgpack code announces. Its size is fixed plus the number in
// the next prefix bytes.
type shape struct{ family, prefix, fixed uint8 }

var shapes = func() (all [256]shape) {
	for i := range all {
		switch code := byte(i); {
		case msgpcode.IsFixedNum(code):
			all[i] = shape{scalar, 0, 0}
		case msgpcode.IsFixedMap(code):
			all[i] = shape{mapping, 0, code & msgpcode.FixedMapMask}
		case msgpcode.IsFixedArray(code):
			all[i] = shape{array, 0, code & msgpcode.FixedArrayMask}
		case msgpcode.IsFixedString(code):
			all[i] = shape{scalar, 0, code & msgpcode.FixedStrMask}
		}
	}
	for s, codes := range map[shape][]byte{
		{scalar, 0, 0}:     {msgpcode.Nil, msgpcode.False, msgpcode.True},
		{scalar, 0, 1}:     {msgpcode.Int8, msgpcode.Uint8},
		{scalar, 0, 2}:     {msgpcode.Int16, msgpcode.Uint16, msgpcode.FixExt1},
		{scalar, 0, 3}:     {msgpcode.FixExt2},
		{scalar, 0, 4}:     {msgpcode.Int32, msgpcode.Uint32, msgpcode.Float},
		{scalar, 0, 5}:     {msgpcode.FixExt4},
		{scalar, 0, 8}:     {msgpcode.Int64, msgpcode.Double},
		{scalar, 0, 9}:     {msgpcode.FixExt8},
		{scalar, 0, 17}:    {msgpcode.FixExt16},
		{scalar, 1, 0}:     {msgpcode.Str8, msgpcode.Bin8},
		{scalar, 2, 0}:     {msgpcode.Str16, msgpcode.Bin16},
		{scalar, 4, 0}:     {msgpcode.Str32, msgpcode.Bin32},
		{scalar, 1, 1}:     {msgpcode.Ext8},
		{scalar, 2, 1}:     {msgpcode.Ext16},
		{scalar, 4, 1}:     {msgpcode.Ext32},
		{unsigned64, 0, 8}: {msgpcode.Uint64},
		{array, 2, 0}:      {msgpcode.Array16},
		{array, 4, 0}:      {msgpcode.Array32},
		{mapping, 2, 0}:    {msgpcode.Map16},
		{mapping, 4, 0}:    {msgpcode.Map32},
	} {
		for _, code := range codes {
			all[code] = s
		}
	}
	return all
}()
