package recorder

import (
	"cmp"
	"context"
	"database/sql"
	"encoding/json"

	"plethora/contracts"
	"plethora/internal/patientsearch"
)

// inUnit selects the stays of the unit ?1, those from under its former names included.
const inUnit = `(s.unit = ?1 AND renamed_unit IS NULL OR renamed_unit = ?1)`

// findPatients searches the stays of a unit, at whatever beds it has had.
func (r *Record) findPatients(ctx context.Context, unit, text string) (patientsearch.Result, error) {
	search, err := patientsearch.Parse(text)
	if err != nil {
		return patientsearch.Result{}, refuse(contracts.Invalid, "%v", err)
	}
	var parts []patientsearch.Found
	err = eachRow(ctx, r.db, func(row *sql.Rows) error {
		part := patientsearch.Found{Unit: unit}
		var patient []byte
		if err := row.Scan(&part.Bed, &part.Stay, &part.Record, &patient, &part.Since, &part.Until, &part.Simulated, &part.HandedOver); err != nil {
			return err
		}
		part.Until = cmp.Or(min(part.Until, part.HandedOver), part.Until)
		err := json.Unmarshal(patient, &part.Patient)
		if search.Matches(&part.Patient) {
			parts = append(parts, part)
		}
		return err
	}, `SELECT coalesce(renamed_bed, bed), name, follows, patient, since, until, simulated, coalesce(`+handedOver+`, 0) FROM stays s
		WHERE `+inUnit+` AND bed != '' AND patient NOT NULL ORDER BY id DESC`, unit)
	return search.Merge(parts), err
}
