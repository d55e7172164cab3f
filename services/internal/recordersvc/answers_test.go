package recordersvc

import (
	"bytes"
	"context"
	"errors"
	"io"
	"testing"
	"testing/synctest"
	"time"

	"golang.org/x/sync/semaphore"

	"plethora/contracts"
	"plethora/internal/timing"
)

func endless(_ context.Context, w io.Writer) error {
	for {
		if _, err := w.Write(make([]byte, 1000)); err != nil {
			return err
		}
	}
}

func TestAnAnswerComesWholeOrIsRefused(t *testing.T) {
	for _, size := range []int{0, 1, pieceBytes, 2*pieceBytes + 1} {
		for _, failure := range []error{nil, errors.New("the disk failed"), &contracts.Refusal{Code: contracts.NotFound, Why: "no such stay"}} {
			synctest.Test(t, func(t *testing.T) {
				all, want := newAnswers(), bytes.Repeat([]byte("abcdefg"), size)[:size]
				piece := all.begin(t.Context(), "ward", func(_ context.Context, w io.Writer) error {
					time.Sleep(3 * timing.PieceTimeout) // which takes no time here
					if _, err := w.Write(want); err != nil {
						return err
					}
					return failure
				})
				got := piece.Data
				for piece.Ticket != "" {
					asked := time.Now()
					piece = all.next("ward", piece.Ticket)
					got = append(got, piece.Data...)
					if time.Since(asked) >= timing.PieceTimeout {
						t.Errorf("a piece took %v", time.Since(asked))
					}
				}
				switch {
				case failure == nil && (piece.Refusal != nil || !bytes.Equal(got, want)):
					t.Errorf("of %d bytes, %d came, and then %v", size, len(got), piece.Refusal)
				case failure != nil && (piece.Refusal == nil || piece.Refusal.Why != failure.Error()):
					t.Errorf("after %d bytes, %q was given as %v", size, failure, piece.Refusal)
				}
			})
		}
	}
}

func TestAnswersAreBoundedAndFreeTheirPlaces(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		all := newAnswers()
		begin := func() contracts.Answer {
			synctest.Wait()
			return all.begin(t.Context(), "ward", endless)
		}
		var last contracts.Answer
		for range maxAnswers {
			last = begin()
		}
		if last.Ticket == "" || begin().Refusal == nil {
			t.Fatalf("the limit is not %d", maxAnswers)
		}
		if all.next("icu", last.Ticket).Refusal == nil {
			t.Error("a ticket worked for another unit")
		}
		all.abandon("ward", last.Ticket)
		if all.next("ward", last.Ticket).Refusal == nil || begin().Refusal != nil {
			t.Error("an abandoned answer goes on, or keeps its place")
		}
		time.Sleep(timing.AnswerExpiry + time.Second)
		all.wait() // which would be a deadlock if they did not expire
	})
}

func TestStalledAnswersBlockNobodyElse(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		all := newAnswers()
		first := all.begin(t.Context(), "ward", endless)
		for range maxAnswers - 1 {
			time.Sleep(time.Millisecond)
			all.begin(t.Context(), "ward", endless)
		}
		other := all.begin(t.Context(), "icu", endless)
		if other.Refusal != nil || all.next("ward", first.Ticket).Refusal == nil {
			t.Errorf("another unit has not taken the idlest place: %v", other.Refusal)
		}
		time.Sleep(stalledAfter + time.Second)
		all.next("icu", other.Ticket)
		if all.begin(t.Context(), "ward", endless).Refusal != nil || all.next("icu", other.Ticket).Refusal != nil {
			t.Error("a stalled answer has kept its place, or one in use has lost it")
		}
	})
}

func TestAStalledDownloadHoldsNoCore(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		all, cores := newAnswers(), semaphore.NewWeighted(1)
		for range 3 {
			piece := all.begin(t.Context(), "ward", func(ctx context.Context, w io.Writer) error {
				return inTurns(ctx, cores, w, func(w io.Writer) error { return endless(ctx, w) })
			})
			if len(piece.Data) != pieceBytes {
				t.Fatalf("a download got %d bytes", len(piece.Data))
			}
		}
	})
}
