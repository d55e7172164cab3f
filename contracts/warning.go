package contracts

// Warning says that a command may be a slip. The command is carried out all the
// same, unless it was only a [DryRun].
type Warning struct {
	Code WarningCode `json:"code"`
	// Text is in a nurse's words, and names no patient.
	Text string `json:"text"`
}

// WarningCode is the kind of a warning.
type WarningCode string

// The kinds of warning.
const (
	UnusualLimit    WarningCode = "unusual_limit"
	WrongAge        WarningCode = "wrong_age"
	AnotherPerson   WarningCode = "another_person"
	BedInUse        WarningCode = "bed_in_use"
	DuplicateNumber WarningCode = "duplicate_number"
	OutOfCoverage   WarningCode = "out_of_coverage"
)
