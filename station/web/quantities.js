// The measured values. Do not edit: go test ./station -run Quantities -rewrite writes this
// file from contracts/quantity.go.

/** @type {Quantity[]} */
export const QUANTITIES = [
  { name: 'spo2', prefix: 'spo2', label: 'SpO₂', short: 'SpO₂', unit: '%', highest: 100, essential: true },
  { name: 'pulse_rate', prefix: 'pulse', label: 'Pulse rate', short: 'Pulse', unit: '/min', highest: 511, essential: true },
  { name: 'respiration_rate', prefix: 'respiration', label: 'Breathing rate', short: 'Resp', unit: '/min', highest: 255, essential: false },
];
