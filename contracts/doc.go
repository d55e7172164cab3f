// Package contracts defines the messages that Plethora's services exchange:
// their fields, their subjects, their msgpack encoding and what makes them
// valid.
//
// Every message is a [Message] of items for one unit. Light travels as
// [Frame], [Wave], [Estimate] and [Reading]; the alarm service answers with
// [Event] and [Status]; a [Command] is the only flow the other way.
//
// Fields are keyed by name. A minor version may add fields, which older
// readers skip; any other change needs a new major version, which they refuse.
package contracts
