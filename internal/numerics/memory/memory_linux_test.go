package memory

import (
	"strings"
	"testing"
	"testing/fstest"
)

func TestTheTightestLimitWins(t *testing.T) {
	type files = map[string]string
	const v1, v2 = "sys/fs/cgroup/memory/", "sys/fs/cgroup/"
	for _, c := range []struct {
		kind  string
		files files
		bytes int64
		cause string
	}{
		{"no limits", files{"proc/self/limits": "Max data size unlimited unlimited bytes\n"}, 8 << 30, "free memory"},
		{"nothing readable", files{"proc/meminfo": ""}, unlimited.Bytes, "address space"},
		{"data", files{"proc/self/limits": "Max data size 1073741824 unlimited bytes\n"}, (1024 - 100 - 128) << 20, "ulimit -d"},
		{"address space used up", files{"proc/self/limits": "Max address space 1073741824 unlimited bytes\n"}, 0, "ulimit -v"},
		{"v2, set on the parent", files{
			"proc/self/cgroup": "0::/job/step\n", v2 + "job/step/memory.max": "max\n", v2 + "job/memory.max": "1000\n",
			v2 + "job/memory.current": "700\n", v2 + "job/memory.stat": "anon 400\ninactive_file 200\nactive_file 100\n",
		}, 600, "cgroup"},
		{"v1, in a container", files{
			"proc/self/cgroup": "5:cpu:/x\n4:blkio,memory:/docker/abc\n0::/\n", v1 + "memory.limit_in_bytes": "1000\n",
			v1 + "memory.usage_in_bytes": "700\n", v1 + "memory.stat": "inactive_file 1\ntotal_inactive_file 200\n",
		}, 500, "cgroup"},
		{"v1, no limit", files{"proc/self/cgroup": "4:memory:/\n", v1 + "memory.limit_in_bytes": "9223372036854771712\n"}, 8 << 30, "free memory"},
	} {
		root := fstest.MapFS{
			"proc/meminfo":     {Data: []byte("MemTotal: 16777216 kB\nMemAvailable:  8388608 kB\n")},
			"proc/self/status": {Data: []byte("VmSize:\t 1228800 kB\nVmData:\t  102400 kB\n")},
		}
		for name, text := range c.files {
			root[name] = &fstest.MapFile{Data: []byte(text)}
		}
		if l := (system{root}).available(); l.Bytes != c.bytes || !strings.Contains(l.Cause, c.cause) {
			t.Errorf("%s: got %d, %v", c.kind, l.Bytes, l)
		}
	}
}

func TestThisMachineHasALimit(t *testing.T) {
	if l := Available(); l.Bytes <= 0 || l == unlimited {
		t.Errorf("got %v", l)
	}
}
