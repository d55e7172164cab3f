package report

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"
)

const lineWidth = 100

func (r *Report) text() string {
	var b strings.Builder
	fmt.Fprintf(&b, "%s\n\n", printable(r.Title))
	wrap(&b, "", r.Verdict)
	b.WriteByte('\n')
	for _, fact := range r.Facts {
		wrap(&b, fmt.Sprintf("  %-12s", fact[0]), fact[1])
	}
	for _, s := range r.Sections {
		if s.Text == "" && s.Checks == nil && s.Table == nil {
			continue
		}
		fmt.Fprintf(&b, "\n%s\n", printable(s.Title))
		wrap(&b, "  ", s.Text)
		for _, c := range s.Checks {
			fmt.Fprintf(&b, "  %-8s %s\n", strings.ToUpper(string(c.Outcome)), strings.TrimSpace(c.Clause+" "+c.Name))
			wrap(&b, "           Rule:  ", c.Rule)
			wrap(&b, "           Found: ", c.Measured)
		}
		if s.Table != nil {
			tabulate(&b, s.Table)
		}
	}
	return b.String()
}

// printable keeps a file's own text from steering the terminal.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if !unicode.IsGraphic(r) {
			return ' '
		}
		return r
	}, text)
}

// Paragraph returns a text in lines that fit a terminal, each after the indent.
func Paragraph(indent, text string) string {
	var b strings.Builder
	wrap(&b, indent, text)
	return b.String()
}

// wrap writes a paragraph after a label, with later lines indented to match.
func wrap(b *strings.Builder, label, text string) {
	line, empty := label, true
	for word := range strings.FieldsSeq(printable(text)) {
		switch {
		case empty:
			line, empty = line+word, false
		case utf8.RuneCountInString(line+word) >= lineWidth:
			fmt.Fprintln(b, line)
			line = strings.Repeat(" ", len(label)) + word
		default:
			line += " " + word
		}
	}
	if !empty {
		fmt.Fprintln(b, line)
	}
}

func tabulate(b *strings.Builder, table [][]string) {
	widths := make([]int, len(table[0]))
	for i, figures := range numeric(table) {
		for _, row := range table {
			widths[i] = max(widths[i], utf8.RuneCountInString(row[i]))
		}
		if !figures {
			widths[i] = -widths[i]
		}
	}
	for _, row := range table {
		line := ""
		for i, cell := range row {
			line += fmt.Sprintf("  %*s", widths[i], printable(cell))
		}
		fmt.Fprintln(b, strings.TrimRight(line, " "))
	}
}
