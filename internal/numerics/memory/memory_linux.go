package memory

import (
	"io/fs"
	"os"
	"path"
	"slices"
	"strconv"
	"strings"
)

func available() Limit { return system{os.DirFS("/")}.available() }

// system reads the kernel's files. One that is absent sets no limit.
type system struct{ root fs.FS }

func (s system) available() Limit {
	l := unlimited
	if kB, ok := s.number("proc/meminfo", "MemAvailable:"); ok {
		l = l.least(kB<<10, "the machine's free memory")
	}
	// Go maps its heap in arenas of 64 MiB, and needs tables and stacks beside
	// them. Heap that was freed stays mapped. It is not counted as room, since it
	// may lie in pieces too small for the request.
	const reserve = 128 << 20
	for _, r := range []struct{ limit, used, cause string }{
		{"Max data size", "VmData:", "the limit of ulimit -d"},
		{"Max address space", "VmSize:", "the limit of ulimit -v"},
	} {
		if limit, ok := s.number("proc/self/limits", r.limit); ok {
			kB, _ := s.number("proc/self/status", r.used)
			l = l.least(limit-kB<<10-reserve, r.cause)
		}
	}
	for line := range strings.Lines(s.text("proc/self/cgroup")) {
		switch f := strings.SplitN(strings.TrimSpace(line), ":", 3); {
		case len(f) < 3:
		case f[1] == "":
			l = s.cgroup(l, cgroupV2, f[2])
		case slices.Contains(strings.Split(f[1], ","), "memory"):
			l = s.cgroup(l, cgroupV1, f[2])
		}
	}
	return l
}

// controller names the files of one version of control groups.
type controller struct{ mount, limit, usage, statPrefix string }

var (
	cgroupV1 = controller{"sys/fs/cgroup/memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_"}
	cgroupV2 = controller{"sys/fs/cgroup", "memory.max", "memory.current", ""}
)

// cgroup applies the limits of a group and of those above it. In a container the
// group's own folder is often mounted as the top one, which the walk reaches too.
func (s system) cgroup(l Limit, c controller, group string) Limit {
	for group = path.Join("/", group); ; group = path.Dir(group) {
		dir := path.Join(c.mount, group) + "/"
		if limit, ok := s.number(dir+c.limit, ""); ok && limit < unlimited.Bytes {
			used, _ := s.number(dir+c.usage, "")
			// Cached files count as used, but give way.
			for _, key := range []string{"active_file ", "inactive_file "} {
				cached, _ := s.number(dir+"memory.stat", c.statPrefix+key)
				used -= cached
			}
			l = l.least(limit-max(0, used), "the limit of the container or job (cgroup)")
		}
		if group == "/" {
			return l
		}
	}
}

func (s system) text(name string) string {
	b, _ := fs.ReadFile(s.root, name)
	return string(b)
}

// number returns the number after key at the start of a line. "max" and
// "unlimited" are none.
func (s system) number(name, key string) (int64, bool) {
	for line := range strings.Lines(s.text(name)) {
		rest, ok := strings.CutPrefix(line, key)
		if fields := strings.Fields(rest); ok && len(fields) > 0 {
			n, err := strconv.ParseInt(fields[0], 10, 64)
			return n, err == nil
		}
	}
	return 0, false
}
