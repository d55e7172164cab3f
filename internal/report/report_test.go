package report

import (
	"math"
	"strings"
	"testing"
)

func write(t *testing.T, r Report, format string) string {
	t.Helper()
	var b strings.Builder
	if err := r.Write(&b, format); err != nil {
		t.Fatal(err)
	}
	return b.String()
}

func TestUsersTextStaysText(t *testing.T) {
	const odd = "\"><script>x</script>\x1b[2J"
	r := Report{Title: odd, Verdict: odd, Facts: [][2]string{{"File", odd}}, Sections: []Section{{
		Title: odd, Text: odd, Checks: []Check{{Measured: odd}}, Table: [][]string{{odd}, {odd}},
		Plots: []Plot{{Title: odd, X: odd, Series: []Series{{Name: odd, Style: Dots}}}},
	}}}
	if html := write(t, r, "html"); strings.Contains(html, "<script") || !strings.Contains(html, "&lt;script") {
		t.Errorf("the page does not escape the text:\n%s", html)
	}
	if text := write(t, r, "text"); strings.Contains(text, "\x1b") {
		t.Errorf("an escape reaches the terminal: %q", text)
	}
}

func TestTablesAlignFiguresRight(t *testing.T) {
	r := Report{Sections: []Section{{Title: "T", Table: [][]string{{"Name", "Pairs", "Note"}, {"é", "7", "ok"}, {"b", "-", ""}}}}}
	if got, want := write(t, r, "text"), "  Name  Pairs  Note\n  é         7  ok\n  b         -\n"; !strings.HasSuffix(got, want) {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}

func TestPlotPlacesPointsOnItsTicks(t *testing.T) {
	d := draw(Plot{Series: []Series{{Style: Line, Points: [][2]float64{{70, -1}, {80, 0}, {90, math.NaN()}, {100, 1}}}}})
	x, y := d.Across, d.Up
	if x[0].Label != "70" || x[2].Label != "80" || x[6].Label != "100" || y[0].Label != "-1.0" || y[2].Label != "0.0" {
		t.Fatalf("ticks %v and %v", x, y)
	}
	if want := "M" + x[0].At + " " + y[0].At + "L" + x[2].At + " " + y[2].At + "M" + x[6].At + " " + y[4].At; d.Paths[0].D != want {
		t.Errorf("path %s, want %s", d.Paths[0].D, want)
	}
}
