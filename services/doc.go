// Package services runs Plethora's services on NATS. It is the only package
// that knows the bus.
//
// Every message is published once, on a subject that a JetStream stream keeps.
// Whoever needs it now (the next stage, the alarms, the station) takes it by a
// plain subscription, so a full disk, a lost stream leader or a stalled consumer
// cannot hold up an alarm. Whoever needs all of it (the recorder, interop) reads
// the stream from a durable position, and a stage that starts late replays the
// stream's recent past.
package services
