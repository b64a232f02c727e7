//go:build !linux

package job

import "crypto/tls"

func limitRetransmission(*tls.Conn) {}

func hasMPI(int) bool { return false }

func outliveShell() {}

func holdPMI() error { return nil }

func endDaemon() {}
