// Package adt takes admissions, transfers and discharges from a hospital's system, as
// HL7 v2 messages over MLLP, and keeps a census of who is booked where.
//
// A [Listener] reads each message, and answers it once the [Registry] has stored what
// it means. Parsing (message.go), the meaning of an event (event.go) and the census
// (census.go) have no socket, file or clock.
package adt
