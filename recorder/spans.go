package recorder

import (
	"encoding/binary"
	"errors"
	"slices"
	"sort"
)

// maxSpans bounds what is remembered of one epoch. Past it the oldest gap is
// given up: data for it, should it still come, is taken for a repeat.
const maxSpans = 4096

// span is the indices from first to before next.
type span struct{ first, next int64 }

// spans is a set of indices: in order, and with a gap between any two spans.
type spans []span

// take adds a span to the set, and appends to fresh the parts that were new.
func (s *spans) take(in span, fresh []span) []span {
	all := *s
	from := sort.Search(len(all), func(i int) bool { return all[i].next >= in.first })
	to, at, merged := from, in.first, in
	for ; to < len(all) && all[to].first <= in.next; to++ {
		if at < all[to].first {
			fresh = append(fresh, span{at, all[to].first})
		}
		at = all[to].next
		merged = span{min(merged.first, all[to].first), max(merged.next, at)}
	}
	if at < in.next {
		fresh = append(fresh, span{at, in.next})
	}
	all = slices.Replace(all, from, to, merged)
	if len(all) > maxSpans {
		all[1].first = all[0].first
		all = all[1:]
	}
	*s = all
	return fresh
}

// holds says whether the set has all of a span.
func (s spans) holds(in span) bool {
	at := sort.Search(len(s), func(i int) bool { return s[i].next >= in.next })
	return at < len(s) && s[at].first <= in.first
}

// begins says whether one of the spans begins at an index.
func (s spans) begins(index int64) bool {
	return s.holds(span{index, index + 1}) && !s.holds(span{index - 1, index})
}

// cut divides the set into the indices before one, and the rest.
func (s spans) cut(index int64) (before, rest spans) {
	for _, one := range s {
		if one.first < index {
			before = append(before, span{one.first, min(one.next, index)})
		}
		if one.next > index {
			rest = append(rest, span{max(one.first, index), one.next})
		}
	}
	return before, rest
}

func (s spans) encode() []byte {
	data, at := make([]byte, 0, 8), int64(0)
	for _, one := range s {
		data = binary.AppendUvarint(binary.AppendUvarint(data, uint64(one.first-at)), uint64(one.next-one.first))
		at = one.next
	}
	return data
}

func decodeSpans(data []byte) (spans, error) {
	var s spans
	for at := int64(0); len(data) > 0; at = s[len(s)-1].next {
		gap, a := binary.Uvarint(data)
		length, b := binary.Uvarint(data[max(a, 0):])
		if a <= 0 || b <= 0 {
			return nil, errors.New("damaged list of spans")
		}
		s, data = append(s, span{at + int64(gap), at + int64(gap+length)}), data[a+b:]
	}
	return s, nil
}
