// Package crash tests the durable store against power cuts, failing disks and damaged files.
package crash
