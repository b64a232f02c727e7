package shm

import (
	"bytes"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"os"

	"golang.org/x/sys/cpu"
	"golang.org/x/sys/unix"

	"github.com/trustvar/trustvar/plugins/internal/pluginv1"
)

// Create returns a region of at least size bytes.
func Create(size int64) (*Region, error) {
	if cpu.IsBigEndian { // the protocol's doubles are little-endian
		return nil, errors.ErrUnsupported
	}
	page := int64(os.Getpagesize())
	size = (max(size, Header) + page - 1) / page * page
	fd, err := unix.MemfdCreate("trustvar", unix.MFD_CLOEXEC|unix.MFD_ALLOW_SEALING)
	if err != nil {
		return nil, err
	}
	var data []byte
	if err = errors.Join(unix.Fchmod(fd, 0o600), unix.Ftruncate(fd, size)); err == nil {
		// A plugin that could shorten the file could crash the host.
		_, err = unix.FcntlInt(uintptr(fd), unix.F_ADD_SEALS, unix.F_SEAL_SHRINK|unix.F_SEAL_GROW|unix.F_SEAL_SEAL)
	}
	if err == nil {
		data, err = mmap(fd, size)
	}
	if err != nil {
		_ = unix.Close(fd)
		return nil, err
	}
	memory := &pluginv1.Memory{Path: fmt.Sprintf("/proc/%d/fd/%d", os.Getpid(), fd), Size: size, Token: []byte(rand.Text())}
	copy(data[:Header], memory.GetToken())
	return &Region{Memory: memory, data: data, release: func() { _, _ = unix.Munmap(data), unix.Close(fd) }}, nil
}

// Open maps another process's region. In another container the path may lead to
// some other file, which is then left alone.
func Open(m *pluginv1.Memory) (*Region, error) {
	if cpu.IsBigEndian {
		return nil, errors.ErrUnsupported
	}
	foreign := fmt.Errorf("%s is not the host's memory", m.GetPath())
	info, err := os.Stat(m.GetPath()) // opening a device or a pipe might have effects
	if err != nil {
		return nil, err
	}
	if !info.Mode().IsRegular() || info.Size() != m.GetSize() || len(m.GetToken()) == 0 {
		return nil, foreign
	}
	file, err := os.OpenFile(m.GetPath(), os.O_RDWR, 0)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	token := make([]byte, len(m.GetToken()))
	if _, err := io.ReadFull(file, token); err != nil || !bytes.Equal(token, m.GetToken()) {
		return nil, foreign
	}
	data, err := mmap(int(file.Fd()), m.GetSize())
	if err != nil {
		return nil, err
	}
	return &Region{Memory: m, data: data, release: func() { _ = unix.Munmap(data) }}, nil
}

func mmap(fd int, size int64) ([]byte, error) {
	return unix.Mmap(fd, 0, int(size), unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED|unix.MAP_POPULATE)
}
