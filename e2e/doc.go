// Package e2e has the tests of the whole: the deployments of deploy/, in
// containers, under faults. docs/faults.md says how to run them.
package e2e
