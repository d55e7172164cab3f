// Package alarms decides what a unit's staff are told, and when.
//
// A [Unit] is a deterministic state machine with no I/O, clock or goroutine.
// Its caller, from one goroutine at a time:
//
//   - gives it the last saved state, if any, with [Unit.Restore];
//   - feeds it readings, heartbeats and commands as they come;
//   - calls [Unit.Tick] at least once a second, whether or not anything came;
//   - logs what [Unit.Events] returns;
//   - shows [Unit.Statuses] and stores [Unit.Save] whenever [Unit.Version] has risen.
//
// A [Keeper] wraps a unit whose state must outlive it, and takes over the restoring
// and the saving. It decides who is in each bed when that state cannot be trusted.
//
// The files in testdata specify its behaviour as scenarios.
package alarms
