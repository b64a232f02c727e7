//go:build !static && (linux || darwin)

package libnetcdf

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/trustvar/trustvar/internal/testkit/testenv"
)

// fake builds a library whose nc_open has the given body.
func fake(t *testing.T, body string, complete bool) string {
	source := "#include <stdlib.h>\n#include <unistd.h>\nint nc_open(const char *path) {" + body + "}\n" +
		`const char *nc_strerror(void) { return "as planned"; }`
	if complete {
		for name := range strings.FieldsSeq(`inq_grps inq_grpname inq_varids inq_dimids inq_dim inq_var inq_user_type inq_type
			inq_attname inq_att get_att get_att_string inq_var_chunking set_var_chunk_cache get_vara free_string inq_natts`) {
			source += "int nc_" + name + "(void) { return 0; }\n"
		}
	}
	path := filepath.Join(t.TempDir(), "fake.so")
	cc := exec.Command(testenv.Program(t, "cc"), "-shared", "-fPIC", "-xc", "-o", path, "-")
	cc.Stdin = strings.NewReader(source)
	if out, err := cc.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	return path
}

func TestAFailingLibraryGivesAnError(t *testing.T) {
	testenv.Slow(t)
	defer func(usual time.Duration) { libnetcdf.Patience = usual }(libnetcdf.Patience)
	libnetcdf.Patience = 300 * time.Millisecond
	file, err := os.Open(os.DevNull)
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close() //nolint:errcheck // nothing was written
	for want, library := range map[string]string{
		"apt install libnetcdf19": filepath.Join(t.TempDir(), "absent.so"),
		"lacks nc_":               fake(t, "return 0;", false),
		"crashed":                 fake(t, "return *(volatile int *)0;", true),
		"damaged":                 fake(t, "abort();", true),
		"no progress":             fake(t, "for (;;);", true),
		"as planned":              fake(t, `write(1, "noise", 5); write(2, "noise", 5); return -101;`, true),
	} {
		t.Setenv(libnetcdf.Variable, library)
		if _, err := Variables(file); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
