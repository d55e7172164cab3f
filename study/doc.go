// Package study runs recordings through the stages offline. The packages below
// it give the evidence that ISO 80601-2-61 asks for: accuracy statistics,
// calibration and functional tests.
package study
