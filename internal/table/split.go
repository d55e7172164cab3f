package table

import "bytes"

// noSeparator is the separator of a table with one column.
const noSeparator = 0

// split appends a line's cells. It reports false if the line ends inside quotes.
// The separator ' ' stands for any run of spaces.
func split(cells [][]byte, line []byte, separator byte) (_ [][]byte, closed bool) {
	if separator == ' ' {
		line = trim(line)
	}
	for at := 0; ; at++ {
		for at < len(line) && line[at] == ' ' {
			at++
		}
		start := at
		var quoted []byte
		if at < len(line) && line[at] == '"' {
			quoted, at = unquote(line, at)
			if at < 0 {
				return cells, false
			}
		}
		for at < len(line) && line[at] != separator {
			at++
		}
		if quoted != nil {
			cells = append(cells, trim(quoted))
		} else {
			cells = append(cells, trim(line[start:at]))
		}
		if at == len(line) {
			return cells, true
		}
	}
}

// unquote returns what the quote at line[start] encloses and where the line
// goes on, or -1 if it is not closed.
func unquote(line []byte, start int) (cell []byte, next int) {
	doubled := false
	for at := start + 1; at < len(line); at++ {
		switch {
		case line[at] != '"':
		case at+1 < len(line) && line[at+1] == '"':
			doubled = true
			at++
		case doubled:
			return bytes.ReplaceAll(line[start+1:at], []byte(`""`), []byte(`"`)), at + 1
		default:
			return line[start+1 : at], at + 1
		}
	}
	return nil, -1
}

func trim(b []byte) []byte {
	for len(b) > 0 && b[0] <= ' ' {
		b = b[1:]
	}
	for len(b) > 0 && b[len(b)-1] <= ' ' {
		b = b[:len(b)-1]
	}
	return b
}

// width counts the cells up to the last that is not empty.
func width(cells [][]byte) int {
	n := len(cells)
	for n > 0 && len(cells[n-1]) == 0 {
		n--
	}
	return n
}

// isComment accepts "# words" and a code fence, but not a spreadsheet's "#N/A".
func isComment(line []byte) bool {
	if len(line) == 0 || line[0] != '#' {
		return bytes.HasPrefix(line, []byte("```"))
	}
	return !bytes.HasPrefix(line, []byte("#N/A")) && !bytes.ContainsRune(line[:min(len(line), 7)], '!')
}
