package paired

import (
	"cmp"
	"iter"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/stat"
)

// Figures are the standard's statistics of a set of pairs. One that too few
// pairs cannot give is nil.
type Figures struct {
	Name     string   `json:"name,omitempty"`
	Pairs    int      `json:"pairs"`
	Subjects int      `json:"subjects"`
	Arms     *float64 `json:"arms"`
	MeanBias *float64 `json:"mean_bias"`
	// BiasInterval is given for groups of subjects.
	BiasInterval *Interval `json:"mean_bias_ci95,omitempty"`
	// Precision is s_res, the scatter about the Fit; P is that about the mean bias.
	Precision *float64   `json:"precision"`
	P         *float64   `json:"severinghaus_p"`
	Fit       *Line      `json:"fit"`
	Agreement *Agreement `json:"limits_of_agreement"`
}

// Line is the least-squares line of SpO2 on the reference.
type Line struct {
	Slope     float64 `json:"slope"`
	Intercept float64 `json:"intercept"`
}

func (l *Line) at(reference float64) float64 { return l.Slope*reference + l.Intercept }

// Interval holds 95 % of something.
type Interval struct {
	Lower float64 `json:"lower"`
	Upper float64 `json:"upper"`
}

// Agreement is where 95 % of differences lie. The standard deviations within
// and between subjects are nil unless several subjects were measured repeatedly.
type Agreement struct {
	Interval
	Within  *float64 `json:"within_subject_sd"`
	Between *float64 `json:"between_subject_sd"`
}

func figuresOf(name string, pairs []*Pair) Figures {
	f := Figures{Name: name, Pairs: len(pairs)}
	if len(pairs) == 0 {
		return f
	}
	n := float64(len(pairs))
	x, y, d := make([]float64, len(pairs)), make([]float64, len(pairs)), make([]float64, len(pairs))
	for i, p := range pairs {
		x[i], y[i], d[i] = p.Reference, p.SpO2, p.difference()
	}
	subjects := sumsBySubject(pairs)
	f.Subjects, f.Arms, f.MeanBias = len(subjects), new(arms(pairs)), new(stat.Mean(d, nil))
	if n < 2 {
		return f
	}
	f.P = new(stat.StdDev(d, nil))
	f.Agreement = agreement(subjects, *f.MeanBias, *f.P)
	if n < 3 || slices.Max(x)-slices.Min(x) < 1e-6 {
		return f
	}
	f.Fit = new(Line)
	f.Fit.Intercept, f.Fit.Slope = stat.LinearRegression(x, y, nil, false)
	squares := 0.0
	for i := range x {
		squares += square(y[i] - f.Fit.at(x[i]))
	}
	f.Precision = new(math.Sqrt(squares / (n - 2)))
	return f
}

func figuresWithInterval(name string, pairs []*Pair) Figures {
	f := figuresOf(name, pairs)
	f.BiasInterval = resample(func(s []sums) float64 { return s[0].bias() }, sumsBySubject(pairs))
	return f
}

func square(v float64) float64 { return v * v }

func arms(pairs []*Pair) float64 {
	squares := 0.0
	for _, p := range pairs {
		squares += square(p.difference())
	}
	return math.Sqrt(squares / float64(len(pairs)))
}

// sums are those of the differences of one subject, or of several.
type sums struct{ n, sum, squares float64 }

func (s sums) bias() float64 { return s.sum / s.n }
func (s sums) arms() float64 { return math.Sqrt(s.squares / s.n) }

// sumsBySubject is empty if the subjects are not known.
func sumsBySubject(pairs []*Pair) (all []sums) {
	for name, own := range partition(pairs, subjectOf) {
		if name == "" {
			continue
		}
		s := sums{n: float64(len(own))}
		for _, p := range own {
			s.sum += p.difference()
			s.squares += square(p.difference())
		}
		all = append(all, s)
	}
	return all
}

// agreement follows Bland and Altman's method for repeated measures of a value
// that changes: a one-way analysis of variance by subject.
func agreement(subjects []sums, bias, deviation float64) *Agreement {
	var a Agreement
	var n, sizes, within, between float64
	for _, s := range subjects {
		n, sizes = n+s.n, sizes+s.n*s.n
		within += s.squares - s.sum*s.sum/s.n
		between += s.n * square(s.sum/s.n-bias)
	}
	if k := float64(len(subjects)); k > 1 && n > k {
		within = max(within, 0) / (n - k)
		between = max(between/(k-1)-within, 0) * (k - 1) * n / (n*n - sizes)
		a.Within, a.Between, deviation = new(math.Sqrt(within)), new(math.Sqrt(between)), math.Sqrt(within+between)
	}
	a.Interval = Interval{bias - 1.96*deviation, bias + 1.96*deviation}
	return &a
}

const resamples = 5000

// resample gives the 95 % interval of a figure of some groups' totals. It draws whole
// subjects, because one subject's pairs are alike, and is nil if a group has fewer than
// two. Its seed is fixed, so a study always gives the same interval.
func resample(figure func(totals []sums) float64, groups ...[]sums) *Interval {
	if slices.ContainsFunc(groups, func(subjects []sums) bool { return len(subjects) < 2 }) {
		return nil
	}
	chance, drawn, totals := rand.New(rand.NewPCG(80601, 61)), make([]float64, resamples), make([]sums, len(groups))
	for i := range drawn {
		for g, subjects := range groups {
			var total sums
			for range subjects {
				s := &subjects[chance.IntN(len(subjects))]
				total = sums{total.n + s.n, total.sum + s.sum, total.squares + s.squares}
			}
			totals[g] = total
		}
		drawn[i] = figure(totals)
	}
	slices.Sort(drawn)
	return &Interval{stat.Quantile(0.025, stat.Empirical, drawn, nil), stat.Quantile(0.975, stat.Empirical, drawn, nil)}
}

// partition yields the pairs under each key, with numbers in numeric order.
func partition(pairs []*Pair, key func(*Pair) string) iter.Seq2[string, []*Pair] {
	parts, numbers := map[string][]*Pair{}, map[string]float64{}
	for _, p := range pairs {
		name := key(p)
		parts[name] = append(parts[name], p)
	}
	for name := range parts {
		first, _, _ := strings.Cut(name, " ")
		v, err := strconv.ParseFloat(first, 64)
		numbers[name] = v
		if err != nil {
			numbers[name] = math.Inf(1)
		}
	}
	names := slices.SortedFunc(maps.Keys(parts), func(a, b string) int {
		return cmp.Or(cmp.Compare(numbers[a], numbers[b]), cmp.Compare(a, b))
	})
	return func(yield func(string, []*Pair) bool) {
		for _, name := range names {
			if !yield(name, parts[name]) {
				return
			}
		}
	}
}

func where(pairs []*Pair, keep func(*Pair) bool) []*Pair {
	return slices.DeleteFunc(slices.Clone(pairs), func(p *Pair) bool { return !keep(p) })
}
