package table

import (
	"fmt"
	"regexp"
)

// foreignFormats are files that people have and that are no tables in text,
// each with a pattern for its first bytes and the way to a table.
var foreignFormats = []struct {
	start      *regexp.Regexp
	name, cure string
}{
	{signature(`PK\x03\x04.*(?:xl/|\[Content_Types\]|opendocument)|\xd0\xcf\x11\xe0`), "a workbook (Excel or OpenDocument)", "save it as CSV"},
	{signature(`PK\x03\x04`), "a ZIP archive or a workbook", "unpack it, or save it as CSV"},
	{signature(`7z\xbc\xaf`), "a 7-Zip archive", unpack},
	{signature(`Rar!\x1a`), "a RAR archive", unpack},
	{signature(`.{257}ustar`), "a tar archive", unpack},
	{signature(`\xfd7zXZ`), "packed with xz", unpack},
	{signature(`BZh\d1AY`), "packed with bzip2", unpack},
	{signature(`\x28\xb5\x2f\xfd`), "packed with Zstandard", unpack},
	{signature(`MATLAB \d\.\d MAT`), "a MATLAB file", convert},
	{signature(`\x89HDF`), "an HDF5 file", convert},
	{signature(`CDF[\x01\x02\x05]`), "a NetCDF file", convert},
	{signature(`PAR1\x15`), "a Parquet file", convert},
	{signature(`ARROW1\x00`), "an Arrow or Feather file", convert},
	{signature(`\x93NUMPY`), "a NumPy file", convert},
	{signature(`\x80[\x02-\x05][\x95}\](c]`), "a Python pickle", convert},
	{signature(`RD[XA]\d\n|X\n\x00\x00`), "an R data file", convert},
	{signature(`\$FL[23]@`), "an SPSS file", convert},
	{signature(`SQLite format 3`), "an SQLite database", "export a table as CSV; for Plethora's own record, use plethora export"},
	{signature(`TDSm`), "a LabVIEW TDMS file", convert},
	{signature(`XDF:`), "a Lab Streaming Layer XDF file", convert},
	{signature(`GDF \d\.`), "a GDF file", convert},
	{signature(`@\x20MFR`), "an MFER file", convert},
	{signature(`.{128}DICM`), "a DICOM file", convert},
	{signature(`[\x0c\x0e].{7}\.FIT`), "a Garmin FIT file", convert},
	{signature(`[\x03\x05]\x00[\xdf-\xff]\x07[\x01-\x0c][\x01-\x1f]`), "a Viatom or Wellue oximeter's file", "export it as CSV from the maker's app"},
	{signature(`fLaC`), "a FLAC file", "if it belongs to a WFDB record, name the record's .hea file"},
	{signature(`RIFF....WAVE`), "a WAV file", convert},
	{signature(`%PDF-`), "a PDF document", exportSamples},
	{signature(`\x89PNG`), "a PNG image", exportSamples},
	{signature(`\xff\xd8\xff`), "a JPEG image", exportSamples},
	{signature(`....ftyp`), "a video or a photograph", exportSamples},
	{signature(`<\?xml`), "an XML document", convert},
}

const (
	unpack        = "unpack it first"
	convert       = "convert it to CSV"
	exportSamples = "export the numbers themselves as CSV"
)

func signature(pattern string) *regexp.Regexp { return regexp.MustCompile(`(?s)^(?:` + pattern + `)`) }

// refuseForeign names the format of a file that begins with start, if it is one
// of the foreign ones.
func refuseForeign(start []byte) error {
	characters := bytesAsCharacters(start)
	for _, format := range foreignFormats {
		if format.start.MatchString(characters) {
			return fmt.Errorf("this is %s, which cannot be read; %s", format.name, format.cure)
		}
	}
	return nil
}
