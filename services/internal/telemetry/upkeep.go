package telemetry

import (
	"context"
	"syscall"
	"time"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/metric"
)

// ObserveDisk adds the size and the free space of the disk under a folder to the metrics.
func (t *Telemetry) ObserveDisk(dir string) error {
	// An instrument is refused only for a malformed name.
	size, _ := t.meter.Int64ObservableGauge("plethora.disk.size", metric.WithUnit("By"), metric.WithDescription("Size of the disk under the data folder."))
	free, _ := t.meter.Int64ObservableGauge("plethora.disk.free", metric.WithUnit("By"), metric.WithDescription("What Plethora can still write on that disk."))
	_, err := t.meter.RegisterCallback(func(_ context.Context, o metric.Observer) error {
		var disk syscall.Statfs_t
		if syscall.Statfs(dir, &disk) == nil { // the folder may not have been made yet
			o.ObserveInt64(size, int64(disk.Blocks)*disk.Bsize)
			o.ObserveInt64(free, int64(disk.Bavail)*disk.Bsize)
		}
		return nil
	}, size, free)
	return err
}

// ObserveCertificates adds to the metrics when each certificate ends, by its name.
func (t *Telemetry) ObserveCertificates(expiries func() map[string]time.Time) error {
	_, err := t.meter.Int64ObservableGauge("plethora.certificate.expiry_timestamp", metric.WithUnit("s"),
		metric.WithDescription("When a certificate that this process has loaded expires."),
		metric.WithInt64Callback(func(_ context.Context, o metric.Int64Observer) error {
			for name, expiry := range expiries() {
				o.Observe(expiry.Unix(), metric.WithAttributes(attribute.String("certificate", name)))
			}
			return nil
		}))
	return err
}
