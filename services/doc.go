// Package services runs Plethora's services on NATS. It and the packages below it
// are the only code that knows the bus.
//
// This package chooses what a process runs, and gives each service of the topology
// its adapter. The work is done below, in internal:
//
//	config     the installation's file
//	broker     the embedded server, cluster and leaf; rights; streams
//	bus        a connection: publish, subscribe, hold until stored, read durably; clocks
//	lease      which instance serves a unit, as a pure decision
//	telemetry  logs, metrics, traces, budgets
//	host       start and stop, heartbeat, watchdog, health endpoints
//	stage      the one runner of filtering, estimation and quality
//	…svc       for each other service, the adapter between the bus and its package
package services
