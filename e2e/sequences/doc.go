// Package sequences holds the tests that no second is filed under another patient,
// and that no limit changes unannounced, whatever befalls a ward and in whatever
// order. Most sequences run on a model; a few run on the real binary.
package sequences
