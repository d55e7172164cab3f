package paired

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"

	"plethora/internal/table"
)

const maxRows = 1_000_000

// Sheet is a study's table, positioned at one row.
type Sheet struct {
	rows    *table.Reader
	columns map[string]int
	// paired are the two roles that make a row a pair.
	paired []string
	// spellings makes one value of labels that differ only in case, spaces or Unicode form.
	spellings map[string]string
	// firstWestern is the first label that was read as Windows-1252, or "".
	firstWestern string
}

// Layout says how to read a study's table.
type Layout struct {
	// Columns maps roles to the names of columns, and Groups names more columns.
	Columns map[string]string
	Groups  []string
	// Needs is the role that must be there beside the reference, and Row reads it.
	Needs string
	Row   func(*Sheet, *Pair) error
	// Pulse has pulse rates read too, and allows a table of those alone.
	Pulse bool
}

// Read returns a study without its claim, and the columns that were used.
func Read(path string, l Layout) (*Study, string, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, "", err
	}
	defer file.Close()
	study, used, err := read(file, l)
	if err != nil {
		return nil, "", fmt.Errorf("%s: %w", path, err)
	}
	return study, used, nil
}

// Digest returns a file's SHA-256, by which a report names its data, or "" for
// what cannot be read twice.
func Digest(path string) string {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return ""
	}
	file, err := os.Open(path)
	if err != nil {
		return ""
	}
	defer file.Close()
	hash := sha256.New()
	if _, err := io.Copy(hash, file); err != nil {
		return ""
	}
	return fmt.Sprintf("%x", hash.Sum(nil))
}

func read(file io.Reader, l Layout) (*Study, string, error) {
	names := slices.Clone(l.Groups)
	for _, name := range l.Columns {
		names = append(names, name)
	}
	rows, err := table.Open(file, func(name string) bool {
		return known(name) || slices.ContainsFunc(names, func(n string) bool { return table.Key(n) == table.Key(name) && table.Key(n) != "" })
	})
	if err != nil {
		return nil, "", err
	}
	s, study := &Sheet{rows: rows, spellings: map[string]string{}}, &Study{Described: map[string]int{}}
	if err := s.findPairs(l); err != nil {
		return nil, "", rows.ExplainNames(err)
	}
	study.HasSpO2, study.HasPulse = s.has("reference"), s.hasPulse()
	groups, err := s.findGroups(study, l.Groups)
	if err != nil {
		return nil, "", rows.ExplainNames(err)
	}
	for err = rows.Next(); err == nil; err = rows.Next() {
		if s.isRemark() || !slices.Contains(groups, 0) && s.isTotal() {
			continue
		}
		if len(study.Pairs) == maxRows {
			return nil, "", fmt.Errorf("the table has more than %d rows; give one row for each pair, not for each sample", maxRows)
		}
		if err := s.checkEncoding(groups); err != nil {
			return nil, "", err
		}
		p, err := s.pair(groups)
		if err == nil {
			err = l.Row(s, &p)
		}
		if err != nil {
			return nil, "", err
		}
		study.Pairs = append(study.Pairs, &p)
	}
	if !errors.Is(err, io.EOF) {
		return nil, "", err
	}
	for i := range groups {
		band(study.Pairs, i)
	}
	var used []string
	for _, role := range []string{"reference", l.Needs, "pulse", "pulse_reference", "subject", "exclude"} {
		if i, ok := s.columns[role]; ok {
			used = append(used, fmt.Sprintf("%s is %q", role, rows.Header[i]))
		}
	}
	return study, strings.Join(used, ", ") + s.encodingNote(), nil
}

// findPairs finds the columns: those of saturations, or failing that of pulse rates alone.
func (s *Sheet) findPairs(l Layout) (err error) {
	s.paired = []string{"reference", l.Needs}
	s.columns, err = findColumns(s.rows.Header, l.Columns, s.paired)
	if err != nil && l.Pulse && l.Columns["reference"]+l.Columns[l.Needs] == "" {
		pulse := []string{"pulse_reference", "pulse"}
		columns, pulseErr := findColumns(s.rows.Header, l.Columns, pulse)
		if _, hasReference := columns["reference"]; pulseErr == nil && !hasReference {
			s.paired, s.columns, err = pulse, columns, nil
			delete(s.columns, l.Needs)
		}
	}
	if !l.Pulse || !s.hasPulse() {
		delete(s.columns, "pulse")
		delete(s.columns, "pulse_reference")
	}
	return err
}

func (s *Sheet) has(role string) bool {
	_, ok := s.columns[role]
	return ok
}

// findGroups returns the columns asked for, and then those that describe the subjects.
func (s *Sheet) findGroups(study *Study, asked []string) (groups []int, err error) {
	add := func(i int) {
		if !slices.Contains(groups, i) {
			groups, study.Groups = append(groups, i), append(study.Groups, s.rows.Header[i])
		}
	}
	for _, name := range asked {
		i, err := table.Find(s.rows.Header, name)
		if err != nil {
			return nil, fmt.Errorf("--group: %w", err)
		}
		add(i)
	}
	for _, role := range []string{"group", "skin", "sex", "age", "health"} {
		if i, ok := s.columns[role]; ok {
			add(i)
			study.Described[role] = slices.Index(groups, i)
		}
	}
	return groups, nil
}

// isRemark and isTotal find the rows that a spreadsheet's author puts among the data.
func (s *Sheet) isRemark() bool {
	return s.rows.Remark() && s.exclusion() == "" && (s.Text(s.paired[0]) == "" || s.Text(s.paired[1]) == "" || table.Key(s.Text("subject")) == "")
}

func (s *Sheet) isTotal() bool {
	return slices.Contains([]string{"total", "totals", "grandtotal", "subtotal", "sum", "mean", "average", "median"}, table.Key(s.rows.Text(0)))
}

func (s *Sheet) pair(groups []int) (p Pair, err error) {
	p = Pair{Line: s.rows.Line(), Subject: s.spelled("subject", s.Text("subject")), SpO2: math.NaN(), Excluded: s.exclusion()}
	for _, i := range groups {
		value := s.rows.Text(i)
		if key := table.Key(value); key == "na" || key == "nan" || value == "-" || value == "?" {
			value = ""
		}
		p.Groups = append(p.Groups, s.spelled(strconv.Itoa(i), value))
	}
	s.readTraits(&p)
	if err := s.readPulse(&p); err != nil {
		return p, err
	}
	p.Reference, err = s.Saturation("reference")
	if err != nil && p.Excluded == "" {
		return p, err
	}
	if math.IsNaN(p.Reference) {
		p.Excluded = cmp.Or(p.Excluded, NoReference)
	}
	if s.has("subject") && p.Subject == "" && p.Excluded == "" {
		return p, fmt.Errorf("line %d names no subject; repeat the subject on each of its rows", p.Line)
	}
	for i, c := range Criteria {
		p.Blood[i], err = s.Number(c.Role)
		if err != nil && p.Excluded == "" {
			return p, err
		}
		if c.Role == "thb" && p.Blood[i] > 30 {
			p.Blood[i] /= 10 // no blood has 30 g/dl, so this is g/l
		}
	}
	return p, nil
}

// exclusion reads a column of reasons, or one of yes and no with the reasons beside it.
func (s *Sheet) exclusion() string {
	text := s.Text("exclude")
	if text == "" {
		text = s.Text("flag")
	}
	switch key := table.Key(text); {
	case slices.Contains([]string{"", "0", "00", "no", "n", "false", "none", "na"}, key):
		return ""
	case isYes(text) || slices.Contains([]string{"excluded", "exclude", "rejected"}, key):
		return cmp.Or(s.Text("reason"), NoReason)
	}
	return s.spelled("exclude", text)
}

// isYes takes 1.0 too, whose key is 10.
func isYes(text string) bool {
	return slices.Contains([]string{"1", "10", "yes", "y", "true", "x"}, table.Key(text))
}

// Text returns the row's cell for a role, or "" if no column has that role.
func (s *Sheet) Text(role string) string {
	if i, ok := s.columns[role]; ok {
		return s.rows.Text(i)
	}
	return ""
}

// Number returns the row's value for a role, or NaN if there is none.
func (s *Sheet) Number(role string) (float64, error) {
	if i, ok := s.columns[role]; ok {
		return s.rows.Number(i)
	}
	return math.NaN(), nil
}

// Saturation is [Sheet.Number] for a percentage. It knows the codes by which
// oximeters say that they have no value.
func (s *Sheet) Saturation(role string) (float64, error) {
	v, err := s.Number(role)
	problem := ""
	switch {
	case err != nil || math.IsNaN(v) || v == 0 || v == 127 || v == 255:
		return math.NaN(), err
	case v < 0 || v > 115:
		problem = "is no saturation in percent; correct it, or empty the cell"
	case v <= 1.15:
		problem = "looks like a fraction; write saturations in percent"
	case v < 10 && s.rows.Unfinished(s.columns[role]):
		problem = "ends the file, which seems to be cut off"
	default:
		return v, nil
	}
	return math.NaN(), fmt.Errorf("line %d, column %q: %g %s", s.rows.Line(), s.rows.Header[s.columns[role]], v, problem)
}

// band turns a group of many different numbers, such as ages, into three ranges.
func band(pairs []*Pair, group int) {
	const mostLevels = 10 // as on the Monk skin-tone scale
	number := func(p *Pair) (float64, error) {
		return strconv.ParseFloat(strings.Replace(p.Groups[group], ",", ".", 1), 64)
	}
	var values []float64
	for _, p := range pairs {
		if v, err := number(p); err == nil && v-v == 0 {
			values = append(values, v)
		} else if p.Groups[group] != "" {
			return
		}
	}
	slices.Sort(values)
	values = slices.Compact(values)
	if len(values) <= mostLevels {
		return
	}
	for _, p := range pairs {
		if v, err := number(p); err == nil {
			rank, _ := slices.BinarySearch(values, v)
			third := 3 * rank / len(values)
			first, last := (third*len(values)+2)/3, ((third+1)*len(values)+2)/3-1
			p.Groups[group] = fmt.Sprintf("%g to %g", values[first], values[last])
		}
	}
}
