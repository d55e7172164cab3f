// Fhircheck reads FHIR R4 resources, as JSON values on standard input, with
// google/fhir's validating parser. It prints how many it accepted, or exits
// with 1 at the first that it refuses.
//
// It is a module of its own to keep that large library out of Plethora's.
package main

import (
	"encoding/json"
	"fmt"
	"io"
	"os"

	"github.com/google/fhir/go/fhirversion"
	"github.com/google/fhir/go/jsonformat"
)

func main() {
	accepted, err := check(os.Stdin)
	if err != nil {
		fmt.Fprintf(os.Stderr, "resource %d: %v\n", accepted+1, err)
		os.Exit(1)
	}
	fmt.Println(accepted)
}

func check(in io.Reader) (accepted int, err error) {
	parser, err := jsonformat.NewUnmarshaller("UTC", fhirversion.R4)
	if err != nil {
		return 0, err
	}
	for values := json.NewDecoder(in); ; accepted++ {
		var resource json.RawMessage
		if err := values.Decode(&resource); err == io.EOF {
			return accepted, nil
		} else if err != nil {
			return accepted, err
		}
		if _, err := parser.UnmarshalR4(resource); err != nil {
			return accepted, err
		}
	}
}
