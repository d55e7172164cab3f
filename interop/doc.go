// Package interop sends readings and alarms to a hospital's systems: HL7 v2
// (IHE PCD-01 and PCD-04) over MLLP, and FHIR R4 transaction bundles.
//
// A [Gateway] stores, then forwards. It turns what the bus carries into
// messages, each with its own id and the patient of its own stay, and commits
// them to an outbox with one queue of alarms and one of readings for each
// receiver. A message leaves its queue only once the receiver has taken it, or to
// be [SetAside], so a crash repeats a message and never loses one, and no
// receiver holds up the bus or another receiver. The package internal/delivery
// decides what is sent when, and whose fault a failure is.
//
// A [Census] takes admissions the other way, by ADT; its work is in internal/adt.
package interop
