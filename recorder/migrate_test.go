package recorder

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"plethora/contracts"
)

// withSteps adds migrations for the rest of a test, which must not be parallel.
func withSteps(t *testing.T, steps ...migration) {
	before := migrations
	migrations = slices.Concat(before, steps)
	t.Cleanup(func() { migrations = before })
}

func releasedRecord(t *testing.T) (dir string) {
	dir = t.TempDir()
	unpack(t, "testdata/version1.db.gz", filepath.Join(dir, fileName))
	return dir
}

func storedVersion(t *testing.T, dir string) int {
	t.Helper()
	db, version, err := openToRead(t.Context(), filepath.Join(dir, fileName))
	must(t, err)
	must(t, db.Close())
	return version
}

func TestAFailedMigrationKeepsTheStepsBeforeItAndNothingOfItself(t *testing.T) {
	dir := releasedRecord(t)
	withSteps(t, migration{sql: `CREATE TABLE one (x)`}, migration{sql: `CREATE TABLE two (x); DELETE FROM waves; DELETE FROM absent`})
	_, err := New(t.Context(), dir, Config{})
	reached := schemaVersion() - 1
	if !strings.Contains(fmt.Sprint(err), fmt.Sprintf("from schema version %d", reached)) || storedVersion(t, dir) != reached {
		t.Fatalf("version %d, want %d; the error was %v", storedVersion(t, dir), reached, err)
	}
	// This fails if the first step is repeated, or if the failed one left its table.
	migrations[len(migrations)-1].sql = `CREATE TABLE two AS SELECT x FROM one`
	checkFilled(t, dir)
	if got := storedVersion(t, dir); got != schemaVersion() {
		t.Errorf("version %d, want %d", got, schemaVersion())
	}
}

func TestAReaderSeesAnOlderRecordUpgradedAndLeavesItUntouched(t *testing.T) {
	dir, temporary := releasedRecord(t), t.TempDir()
	t.Setenv("TMPDIR", temporary)
	before, err := os.ReadFile(filepath.Join(dir, fileName))
	must(t, err)
	withSteps(t, migration{sql: `UPDATE stays SET bed = 'moved'; UPDATE tracks SET bed = 'moved'`})
	record, err := Open(t.Context(), dir)
	must(t, err)
	if got := ask[report](t, record, contracts.Query{Topic: contracts.TopicReport, Bed: "moved"}); got.Patient != ada || got.SpO2.InRange != 30 {
		t.Errorf("the report is %+v", got)
	}
	must(t, record.Close())
	after, err := os.ReadFile(filepath.Join(dir, fileName))
	must(t, err)
	if left, _ := os.ReadDir(temporary); len(left) > 0 || !bytes.Equal(before, after) {
		t.Errorf("left %v; unchanged: %v", left, bytes.Equal(before, after))
	}
}

func TestABackupKeepsTheSchemaVersion(t *testing.T) {
	dir, copied := releasedRecord(t), t.TempDir()
	withSteps(t, migration{sql: `CREATE TABLE one (x)`})
	must(t, Backup(t.Context(), dir, copied))
	if original, backup := storedVersion(t, dir), storedVersion(t, copied); original != 1 || backup != 1 {
		t.Errorf("the record has version %d, and its backup %d", original, backup)
	}
	checkFilled(t, copied)
}
