package source

import (
	"strings"
	"testing"
)

func TestPipeLongerThanABlock(t *testing.T) {
	content := strings.Repeat("0123456", 1<<20)
	if src, err := drain(strings.NewReader(content)); err != nil || string(src.data) != content {
		t.Errorf("the content differs, error %v", err)
	}
}
