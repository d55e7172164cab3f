package contracts

import "testing"

func TestCursorTellsRepeatsGapsAndRestarts(t *testing.T) {
	var cursor Cursor
	for i, step := range []struct {
		epoch Time
		index int64
		stay  string
		want  Order
	}{
		{5, 100, "", Restart},
		{5, 125, "", Next},
		{5, 125, "", Repeat},
		{5, 0, "", Repeat},
		{5, 200, "", Gap},
		{5, 225, "new", Restart},
		{5, 200, "", Repeat},   // the last patient's data does not come back
		{3, 0, "new", Restart}, // the source restarted with its clock set back
		{5, 250, "new", Repeat},
		{3, 25, "new", Next},
	} {
		if got := cursor.Advance(&Stamp{Epoch: step.epoch, Index: step.index, Count: 25, Rate: 100, Stay: step.stay}); got != step.want {
			t.Errorf("step %d: got %d, want %d", i, got, step.want)
		}
	}
}

func TestAStragglerDoesNotRetireTheLiveEpoch(t *testing.T) {
	const live, straggler = 5, 3
	var cursor Cursor
	for i, step := range []struct {
		epoch Time
		index int64
		want  Order
	}{
		{live, 0, Restart}, {live, 1, Next}, {straggler, 90, Restart},
		{live, 0, Repeat}, {live, 1, Repeat}, {live, 1, Repeat}, // repeats prove no life
		{live, 2, Repeat}, {live, 3, Repeat}, {live, 4, Restart}, {live, 5, Next},
		{straggler, 91, Repeat}, {straggler, 92, Repeat}, {live, 6, Next}, {straggler, 93, Repeat}, {live, 7, Next},
	} {
		if got := cursor.Advance(&Stamp{Epoch: step.epoch, Index: step.index, Count: 1, Rate: 1}); got != step.want {
			t.Errorf("step %d: got %d, want %d", i, got, step.want)
		}
	}
}

func TestAJoinedStayIsNoRestart(t *testing.T) {
	var cursor Cursor
	for i, step := range []struct {
		stay, joins string
		want        Order
	}{{"", "", Restart}, {"doubt", "", Restart}, {"earlier", "doubt", Next}, {"earlier", "", Next}, {"next", "made up", Restart}} {
		if got := cursor.Advance(&Stamp{Index: int64(i), Count: 1, Rate: 1, Stay: step.stay, Joins: step.joins}); got != step.want {
			t.Errorf("step %d: got %d, want %d", i, got, step.want)
		}
	}
}

func TestNamesCannotChangeASubject(t *testing.T) {
	for name, want := range map[string]string{"ward-4": "ward-4", "Ward 4.*>": "Ward=204=2E=2A=3E", "=20": "=3D20"} {
		if got := Frames.Subject(name); got != "plethora.frames."+want {
			t.Errorf("%q gives %s", name, got)
		}
	}
}
