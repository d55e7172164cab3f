// Package release holds this checkout to what earlier releases promised. Its
// tests build each released commit from the git history, and compare the two
// from outside: stored data, configuration, commands, the API, the bus and the
// exported Go names. They hold forms and stored data, never computed values,
// because correcting a wrong result breaks no promise.
package release
