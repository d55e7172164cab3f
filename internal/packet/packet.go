// Package packet packs the messages that cross an ambulance's link.
//
// Messages differ little from one second to the next, so each packet is compressed
// with the one before it on the same lane as its dictionary. A packet is:
//
//	lane        1 byte
//	session     4 bytes
//	dictionary  4 bytes: the CRC-32 of the last packet's contents, or 0 for none
//	number      a varint
//	contents    in DEFLATE: for each message a byte for its kind, its length as a varint, and its bytes
package packet

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"slices"

	"github.com/klauspost/compress/flate"

	"plethora/contracts"
)

const (
	// Lanes is how many lanes a link has.
	Lanes = 3
	// MaxMessages is the most that a packet may hold.
	MaxMessages = 512

	maxContents     = contracts.MaxMessageBytes + 8*MaxMessages
	dictionaryBytes = 32 << 10 // DEFLATE looks no further back
	fixedBytes      = 9
)

// kinds are those that a packet can hold, by their numbers in it.
var kinds = []contracts.Kind{contracts.Statuses, contracts.Events, contracts.Readings, contracts.Frames}

// ErrOutOfStep means that the packet before this one did not arrive. The sender must call [Packer.Reset].
var ErrOutOfStep = errors.New("the packet before this one is missing")

var errMalformed = errors.New("malformed packet")

// Message is an encoded message of the bus.
type Message struct {
	Kind contracts.Kind
	Data []byte
}

// Packet is some messages of one unit.
type Packet struct {
	// Session names one run of the sender.
	Session uint32
	// Number rises within a session, and is the same for a copy on another lane.
	// It is 0 for backlog, which is only to be stored.
	Number   uint64
	Messages []Message
}

// Packer packs the packets of one lane.
type Packer struct {
	Lane       byte
	dictionary []byte
	writer     *flate.Writer
}

// Reset makes the next packet readable without those before it.
func (p *Packer) Reset() { p.dictionary = nil }

// Pack returns the bytes to send.
func (p *Packer) Pack(packet Packet) []byte {
	var contents []byte
	for _, m := range packet.Messages {
		contents = append(contents, byte(slices.Index(kinds, m.Kind)))
		contents = append(binary.AppendUvarint(contents, uint64(len(m.Data))), m.Data...)
	}
	head := binary.LittleEndian.AppendUint32([]byte{p.Lane}, packet.Session)
	head = binary.LittleEndian.AppendUint32(head, crc32.ChecksumIEEE(p.dictionary))
	out := bytes.NewBuffer(binary.AppendUvarint(head, packet.Number))
	if p.writer == nil {
		p.writer, _ = flate.NewWriter(nil, flate.BestCompression) // only a wrong level fails
	}
	p.writer.ResetDict(out, p.dictionary)
	_, _ = p.writer.Write(contents) // a buffer takes everything
	_ = p.writer.Close()
	p.dictionary = tail(contents)
	return out.Bytes()
}

func tail(contents []byte) []byte { return contents[max(0, len(contents)-dictionaryBytes):] }

// Unpacker reads the packets of one link. The zero value is ready to use.
type Unpacker struct{ dictionaries [Lanes][]byte }

// Unpack reads a packet from bytes that it does not trust.
func (u *Unpacker) Unpack(data []byte) (Packet, error) {
	if len(data) < fixedBytes || data[0] >= Lanes {
		return Packet{}, errMalformed
	}
	number, size := binary.Uvarint(data[fixedBytes:])
	if size <= 0 {
		return Packet{}, errMalformed
	}
	var dictionary []byte
	if sum := binary.LittleEndian.Uint32(data[5:]); sum != 0 {
		dictionary = u.dictionaries[data[0]]
		if sum != crc32.ChecksumIEEE(dictionary) {
			return Packet{}, ErrOutOfStep
		}
	}
	contents, err := io.ReadAll(io.LimitReader(flate.NewReaderDict(bytes.NewReader(data[fixedBytes+size:]), dictionary), maxContents+1))
	if err != nil {
		return Packet{}, fmt.Errorf("%w: %w", errMalformed, err)
	}
	if len(contents) > maxContents {
		return Packet{}, fmt.Errorf("%w: it holds more than %d bytes", errMalformed, maxContents)
	}
	messages, err := split(contents)
	if err != nil {
		return Packet{}, err
	}
	u.dictionaries[data[0]] = tail(contents)
	return Packet{Session: binary.LittleEndian.Uint32(data[1:]), Number: number, Messages: messages}, nil
}

func split(contents []byte) (messages []Message, err error) {
	for len(contents) > 0 {
		kind := int(contents[0])
		length, size := binary.Uvarint(contents[1:])
		if kind >= len(kinds) || size <= 0 || length > uint64(len(contents)-1-size) || len(messages) == MaxMessages {
			return nil, errMalformed
		}
		contents = contents[1+size:]
		messages, contents = append(messages, Message{kinds[kind], contents[:length]}), contents[length:]
	}
	return messages, nil
}
