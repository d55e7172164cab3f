package contracts

import (
	"bytes"
	"fmt"
	"sync"

	"github.com/tinylib/msgp/msgp"
	"github.com/vmihailenco/msgpack/v5"
)

// What flows for every bed every second has generated code, because reflection
// took a third of the system's time. The rarer items listed here go by
// reflection. Both write the same msgpack.

//go:generate go run github.com/tinylib/msgp@v1.6.5 -file . -o codec_gen.go -io=false -tests=false -unexported
//msgp:tags msg,json
//msgp:shim Action as:string using:string/Action
//msgp:ignore Booking
//msgp:ignore Command Reply Refusal Event Change Health Link Fault Query Answer Position LastKnown KnownBed
//msgp:ignore Action RefusalCode EventType Topic Cursor Order SettingRange Samples Item Message encoded shape
//msgp:ignore Warning WarningCode Battery
//msgp:ignore Stamp Pleth Header Quantity Codes Study

// envelope is a message whose items are not decoded.
type envelope struct {
	Header `msg:",flatten"`
	Items  encoded `json:"items"`
}

// encoded is one msgpack value. Unlike [msgp.Raw] it is read without a copy.
type encoded []byte

func (e encoded) Msgsize() int { return len(e) }

func (e encoded) MarshalMsg(data []byte) ([]byte, error) { return append(data, e...), nil }

func (e *encoded) UnmarshalMsg(data []byte) (rest []byte, err error) {
	rest, err = msgp.Skip(data)
	if err == nil {
		*e = data[:len(data)-len(rest)]
	}
	return rest, err
}

var scratch = sync.Pool{New: func() any { return new([]byte) }}

func marshal[T Item](header Header, items []T) (data []byte, err error) {
	buffer := scratch.Get().(*[]byte)
	defer scratch.Put(buffer)
	data = msgp.AppendArrayHeader((*buffer)[:0], uint32(len(items)))
	for i := range items {
		if generated, ok := any(&items[i]).(msgp.Marshaler); ok {
			data, err = generated.MarshalMsg(data)
		} else {
			data, err = marshalByReflection(data, &items[i])
		}
		if err != nil {
			return nil, err
		}
	}
	*buffer = data
	return (&envelope{header, data}).MarshalMsg(nil)
}

func unmarshalItems[T Item](data []byte) ([]T, error) {
	if len(data) == 0 || msgp.IsNil(data) {
		return nil, nil
	}
	count, data, err := msgp.ReadArrayHeaderBytes(data)
	if err != nil {
		return nil, err
	}
	items := make([]T, count)
	for i := range items {
		if generated, ok := any(&items[i]).(msgp.Unmarshaler); ok {
			data, err = generated.UnmarshalMsg(data)
		} else {
			data, err = unmarshalByReflection(data, &items[i])
		}
		if err != nil {
			return nil, fmt.Errorf("item %d: %w", i, err)
		}
	}
	return items, nil
}

func marshalByReflection(data []byte, item any) ([]byte, error) {
	buffer := bytes.NewBuffer(data)
	e := msgpack.NewEncoder(buffer)
	e.SetCustomStructTag("json")
	e.SetSortMapKeys(true)
	e.UseCompactInts(true)
	err := e.Encode(item)
	return buffer.Bytes(), err
}

func unmarshalByReflection(data []byte, item any) (rest []byte, err error) {
	reader := bytes.NewReader(data)
	d := msgpack.NewDecoder(reader)
	d.SetCustomStructTag("json")
	err = d.Decode(item)
	return data[len(data)-reader.Len():], err
}
