package patientsearch

import (
	"fmt"
	"strings"
	"testing"

	"plethora/contracts"
)

func parse(t *testing.T, text string) Search {
	t.Helper()
	s, err := Parse(text)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestCaseAccentsAndPunctuationMakeNoDifference(t *testing.T) {
	for _, c := range []struct {
		patient       contracts.Patient
		finds, misses string
	}{
		{contracts.Patient{Family: "Müller", Given: "Zoë"}, "muller|MÜLLER|mu\u0308ller|zoe mull|Müller, Zoë", "miller|zoe smith|%ler_x"},
		{contracts.Patient{Family: "O’Brien-Strauß"}, "o'brien|obrien|oʼbrien|strauss|STRAUẞ", "obrian"},
		{contracts.Patient{Family: "Sørensen", Given: "Łukasz"}, "sorensen lukasz|SØREN", "sarensen"},
		{contracts.Patient{Family: "Yıldız", Given: "İpek"}, "YILDIZ|ipek", "yaldiz"},
		{contracts.Patient{Family: "Nguyễn", Given: "Đức"}, "duc nguyen", "doc"},
		{contracts.Patient{Family: "Παππάς"}, "ΠΑΠΠΑΣ|παππας", "pappas"},
		{contracts.Patient{Family: "王", Given: "芳"}, "王|王芳|芳 王", "李"},
		{contracts.Patient{ID: "H 123-456", Visit: "V9"}, "h123456|123 456|１２３|v9", "124|456 999"},
	} {
		for want, texts := range map[bool]string{true: c.finds, false: c.misses} {
			for text := range strings.SplitSeq(texts, "|") {
				if parse(t, text).Matches(&c.patient) != want {
					t.Errorf("%q matches %+v: %t", text, c.patient, !want)
				}
			}
		}
	}
}

func TestAStayIsListedOnceAndAWholeNumberFirst(t *testing.T) {
	parts := []Found{
		{Unit: "A", Bed: "1", Stay: "x", Record: "x", Since: 1, Until: 5, Patient: contracts.Patient{ID: "120"}},
		{Unit: "B", Bed: "2", Stay: "x", Record: "x", Since: 5, Present: true, Patient: contracts.Patient{ID: "120"}},
		{Unit: "A", Bed: "3", Since: 1, Until: 2, Patient: contracts.Patient{ID: "12"}},
	}
	for i := range maxFound {
		parts = append(parts, Found{Unit: "A", Bed: fmt.Sprint("other", i), Until: 9, Patient: contracts.Patient{ID: "312"}})
	}
	got := parse(t, "12").Merge(parts)
	if len(got.Patients) != maxFound || !got.Truncated {
		t.Fatalf("%d are listed, and truncated is %t", len(got.Patients), got.Truncated)
	}
	if first, moved, next := got.Patients[0], got.Patients[1], got.Patients[2]; first.Bed != "3" || moved.Unit != "B" || moved.Since != 1 || next.Patient.ID != "312" {
		t.Errorf("the list begins %+v", got.Patients[:3])
	}
}

func FuzzANameFindsItself(f *testing.F) {
	for _, seed := range []string{"Müller", " ", "%", "\xff", "ǅ ﬁ ①"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, name string) {
		if s, err := Parse(name); err == nil && !s.Matches(&contracts.Patient{Family: name}) {
			t.Errorf("%q does not find itself", name)
		}
	})
}
