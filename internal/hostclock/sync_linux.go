package hostclock

import "golang.org/x/sys/unix"

// Synchronised says whether a time service keeps the clock: yes, no, or [Unknown]
// where the kernel may not be asked.
func Synchronised() string {
	var state unix.Timex // without modes, the call changes nothing
	if _, err := unix.Adjtimex(&state); err != nil {
		return Unknown
	}
	return judge(&state)
}

// judge goes by the error that the kernel estimates, as timedatectl does. It grows
// to its limit when nothing corrects the clock, whereas some time services leave the
// flag STA_UNSYNC set on purpose.
func judge(state *unix.Timex) string {
	const limit = 16_000_000 // microseconds
	if state.Maxerror < limit {
		return "yes"
	}
	return "no"
}
