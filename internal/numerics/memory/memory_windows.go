package memory

import (
	"unsafe"

	"golang.org/x/sys/windows"
)

var globalMemoryStatusEx = windows.NewLazySystemDLL("kernel32.dll").NewProc("GlobalMemoryStatusEx")

// memoryStatus is MEMORYSTATUSEX.
type memoryStatus struct {
	length, _       uint32
	_, availPhys    uint64
	_, availCommit  uint64
	_, availVirtual uint64
	_               uint64
}

func available() Limit {
	s := memoryStatus{length: uint32(unsafe.Sizeof(memoryStatus{}))}
	if ok, _, _ := globalMemoryStatusEx.Call(uintptr(unsafe.Pointer(&s))); ok == 0 {
		return unlimited
	}
	return unlimited.least(int64(s.availPhys), "the machine's free memory").
		least(int64(s.availCommit), "the commit limit").
		least(int64(s.availVirtual), unlimited.Cause)
}
