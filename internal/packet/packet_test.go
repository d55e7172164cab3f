package packet

import (
	"errors"
	"math/rand/v2"
	"reflect"
	"testing"

	"plethora/contracts"
)

func noise(random *rand.Rand, size int) []byte {
	data := make([]byte, size)
	for i := range data {
		data[i] = byte(random.Uint32())
	}
	return data
}

func TestPacketsOfSeveralLanesComeOutAsTheyWentIn(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	packers := [Lanes]Packer{{Lane: 0}, {Lane: 1}, {Lane: 2}}
	var unpacker Unpacker
	common := noise(random, 50_000)
	for number := range uint64(200) {
		sent := Packet{Session: random.Uint32(), Number: number}
		for range random.IntN(4) {
			data := append(noise(random, random.IntN(50)), common[:random.IntN(len(common))]...)
			sent.Messages = append(sent.Messages, Message{kinds[random.IntN(len(kinds))], data})
		}
		got, err := unpacker.Unpack(packers[random.IntN(Lanes)].Pack(sent))
		if err != nil || !reflect.DeepEqual(got, sent) {
			t.Fatalf("packet %d has changed: %v", number, err)
		}
	}
}

func TestARepeatIsSmallAndAMissingPacketIsNoticed(t *testing.T) {
	var packer Packer
	var unpacker Unpacker
	status := Packet{Messages: []Message{{contracts.Statuses, noise(rand.New(rand.NewPCG(3, 4)), 1000)}}}
	packer.Pack(status)
	second := packer.Pack(status)
	if _, err := unpacker.Unpack(second); len(second) > 50 || !errors.Is(err, ErrOutOfStep) {
		t.Errorf("the repeat has %d bytes, and alone it gives %v", len(second), err)
	}
	packer.Reset()
	if _, err := unpacker.Unpack(packer.Pack(status)); err != nil {
		t.Errorf("after a reset: %v", err)
	}
}

func TestAPacketCannotGrowWithoutBound(t *testing.T) {
	for what, messages := range map[string][]Message{
		"bytes":    {{contracts.Frames, make([]byte, 2*contracts.MaxMessageBytes)}},
		"messages": make([]Message, MaxMessages+1),
	} {
		for i := range messages {
			messages[i].Kind = contracts.Frames
		}
		if _, err := new(Unpacker).Unpack(new(Packer).Pack(Packet{Messages: messages})); !errors.Is(err, errMalformed) {
			t.Errorf("too many %s give %v", what, err)
		}
	}
}

func FuzzUnpack(f *testing.F) {
	f.Add(new(Packer).Pack(Packet{Number: 7, Messages: []Message{{contracts.Events, []byte("event")}, {contracts.Frames, nil}}}))
	var packer Packer
	f.Fuzz(func(t *testing.T, data []byte) {
		first, err := new(Unpacker).Unpack(data)
		if err != nil {
			return
		}
		packer.Reset()
		if second, err := new(Unpacker).Unpack(packer.Pack(first)); err != nil || !reflect.DeepEqual(first, second) {
			t.Errorf("%+v came back as %+v: %v", first, second, err)
		}
	})
}
