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

// guard walks a message without allocating. The msgpack library trusts
// declared lengths, has no depth limit, wraps large integers and accepts
// trailing bytes; nothing that passes here can hurt it.
func guard(data []byte) error {
	if len(data) == 0 || !msgpcode.IsFixedMap(data[0]) && data[0] != msgpcode.Map16 && data[0] != msgpcode.Map32 {
		return errors.New("it is not a msgpack map")
	}
	var open [maxDepth + 1]int // values still due at each depth
	open[0] = 1
	depth, elements, at := 0, 0, 0
	for {
		for open[depth] == 0 {
			if depth == 0 {
				if at < len(data) {
					return fmt.Errorf("%d bytes follow its end", len(data)-at)
				}
				return nil
			}
			depth--
		}
		open[depth]--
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
		if size += int64(shape.fixed); size > int64(len(data)-at) {
			return errCutOff
		}
		switch shape.family {
		case unused:
			return errors.New("it holds a byte that msgpack does not use")
		case wide:
			if data[at] >= 0x80 {
				return errors.New("it holds an integer above 63 bits")
			}
			at += int(size)
		case plain:
			at += int(size)
		case list, table:
			if depth++; depth > maxDepth {
				return fmt.Errorf("it nests deeper than %d levels", maxDepth)
			}
			if shape.family == table {
				size *= 2
			} else if elements += int(size); elements > maxElements {
				return fmt.Errorf("its arrays hold more than %d elements", maxElements)
			}
			open[depth] = int(size)
		}
	}
}

const (
	unused = iota
	plain  // followed by so many bytes
	wide   // the same, an unsigned 64-bit integer
	list   // followed by so many values
	table  // followed by so many pairs
)

// shape is what a msgpack code announces. Its size is fixed plus the number in
// the next prefix bytes.
type shape struct{ family, prefix, fixed uint8 }

var shapes = func() (all [256]shape) {
	for i := range all {
		switch code := byte(i); {
		case msgpcode.IsFixedNum(code):
			all[i] = shape{plain, 0, 0}
		case msgpcode.IsFixedMap(code):
			all[i] = shape{table, 0, code & msgpcode.FixedMapMask}
		case msgpcode.IsFixedArray(code):
			all[i] = shape{list, 0, code & msgpcode.FixedArrayMask}
		case msgpcode.IsFixedString(code):
			all[i] = shape{plain, 0, code & msgpcode.FixedStrMask}
		}
	}
	for s, codes := range map[shape][]byte{
		{plain, 0, 0}:  {msgpcode.Nil, msgpcode.False, msgpcode.True},
		{plain, 0, 1}:  {msgpcode.Int8, msgpcode.Uint8},
		{plain, 0, 2}:  {msgpcode.Int16, msgpcode.Uint16, msgpcode.FixExt1},
		{plain, 0, 3}:  {msgpcode.FixExt2},
		{plain, 0, 4}:  {msgpcode.Int32, msgpcode.Uint32, msgpcode.Float},
		{plain, 0, 5}:  {msgpcode.FixExt4},
		{plain, 0, 8}:  {msgpcode.Int64, msgpcode.Double},
		{plain, 0, 9}:  {msgpcode.FixExt8},
		{plain, 0, 17}: {msgpcode.FixExt16},
		{plain, 1, 0}:  {msgpcode.Str8, msgpcode.Bin8},
		{plain, 2, 0}:  {msgpcode.Str16, msgpcode.Bin16},
		{plain, 4, 0}:  {msgpcode.Str32, msgpcode.Bin32},
		{plain, 1, 1}:  {msgpcode.Ext8},
		{plain, 2, 1}:  {msgpcode.Ext16},
		{plain, 4, 1}:  {msgpcode.Ext32},
		{wide, 0, 8}:   {msgpcode.Uint64},
		{list, 2, 0}:   {msgpcode.Array16},
		{list, 4, 0}:   {msgpcode.Array32},
		{table, 2, 0}:  {msgpcode.Map16},
		{table, 4, 0}:  {msgpcode.Map32},
	} {
		for _, code := range codes {
			all[code] = s
		}
	}
	return all
}()
