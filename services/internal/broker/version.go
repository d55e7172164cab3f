package broker

import "fmt"

// The oldest NATS server that has all that Plethora uses, such as atomic batches and the reset of a consumer.
const oldestMajor, oldestMinor = 2, 14

// CheckVersion refuses a NATS server that is too old.
func CheckVersion(version string) error {
	var major, minor int
	_, _ = fmt.Sscanf(version, "%d.%d", &major, &minor) // what cannot be read counts as old
	if major > oldestMajor || major == oldestMajor && minor >= oldestMinor {
		return nil
	}
	return fmt.Errorf(`the NATS server has version %.20s, and Plethora needs %d.%d or later; upgrade it, or use "plethora serve bus"`, version, oldestMajor, oldestMinor)
}
