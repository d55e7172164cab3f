package station

import (
	"context"

	"plethora/contracts"
	"plethora/internal/patientsearch"
)

// findPatients searches the units that the user sees. It is a POST because the text is
// identity, and proxies log addresses.
func (s *Station) findPatients(c *call) error {
	var given struct {
		Text string `json:"text"`
	}
	if err := c.decode(&given); err != nil {
		return err
	}
	search, err := patientsearch.Parse(given.Text)
	if err != nil {
		return invalid("%v", err)
	}
	units, err := s.chosenUnits(c)
	if err != nil {
		return err
	}
	recorded, failures := make([]patientsearch.Result, len(units)), make([]error, len(units))
	askEach(c.Context(), len(units), searchLimit, func(ctx context.Context, i int) {
		failures[i] = s.askRecord(ctx, units[i], contracts.Query{Topic: contracts.TopicPatients, Search: given.Text}, &recorded[i])
	})
	var parts []patientsearch.Found
	truncated, unsearched := false, []string{}
	for i, u := range units {
		parts = append(append(parts, u.patients(search)...), recorded[i].Patients...)
		truncated = truncated || recorded[i].Truncated
		if failures[i] != nil {
			unsearched = append(unsearched, u.name)
		}
	}
	found := search.Merge(parts)
	found.Truncated = found.Truncated || truncated
	s.options.Log.Info("search for a patient", "user", c.user.Name, "found", len(found.Patients))
	return c.reply(struct {
		patientsearch.Result
		// Unsearched are the units whose record did not answer. Their present patients are listed.
		Unsearched []string `json:"unsearched"`
	}{found, unsearched})
}

// patients returns the present patients that match.
func (u *unit) patients(search patientsearch.Search) (found []patientsearch.Found) {
	u.mu.Lock()
	defer u.mu.Unlock()
	for _, b := range u.beds {
		if s := &b.status; search.Matches(&s.Patient) {
			found = append(found, patientsearch.Found{
				Unit: u.name, Bed: b.name, Stay: s.Stay, Record: s.Stay, Patient: s.Patient, Present: true, Since: s.Admitted, Simulated: b.simulated,
			})
		}
	}
	return found
}
