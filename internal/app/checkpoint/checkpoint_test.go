package checkpoint

import (
	"bytes"
	"errors"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/trustvar/trustvar/internal/app/fingerprint"
	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
	"github.com/trustvar/trustvar/trustregion"
)

func none() int { return 0 }

// rosenbrock runs a fit under a keeper, which it closes.
func rosenbrock(t testing.TB, k *Keeper) trustregion.Result {
	t.Helper()
	var settings trustregion.FitSettings
	if k != nil {
		settings.Settings = k.Attach(settings.Settings)
		defer k.Close()
	}
	return testkit.Must(trustregion.Fit(t.Context(), func(x []float64) ([]float64, error) {
		return []float64{10 * (x[1] - x[0]*x[0]), 1 - x[0]}, nil
	}, []float64{-1.2, 1}, &settings))
}

func TestDamageIsNeverMisread(t *testing.T) {
	testenv.Slow(t)
	dir := t.TempDir()
	rosenbrock(t, NewKeeper(dir, fingerprint.Fingerprint{"a": {Value: "1"}}, none))
	path := filepath.Join(dir, Name)
	whole := testkit.Must(os.ReadFile(path))
	try := func(data []byte) {
		if err := os.WriteFile(path, data, 0o666); err != nil {
			t.Fatal(err)
		}
		// An archive has bytes that nothing reads, such as its dates.
		var again bytes.Buffer
		if f, err := Read(dir); err == nil && (f.encode(&again) != nil || !bytes.Equal(again.Bytes(), whole)) {
			t.Fatal("a damaged file was read as another checkpoint")
		}
	}
	for i := range whole {
		flipped := slices.Clone(whole)
		flipped[i] ^= 1 << (i % 8)
		if try(flipped); i%16 == 0 {
			try(whole[:i])
		}
	}
}

func TestALaterVersionIsRefused(t *testing.T) {
	dir := t.TempDir()
	if err := (&File{Header{Version: version + 1}, &trustregion.Checkpoint{}}).write(dir); err != nil {
		t.Fatal(err)
	}
	if _, err := Read(dir); err == nil || !strings.Contains(err.Error(), "has version 2") {
		t.Errorf("got %v", err)
	}
}

func TestASlowDiskGetsTheNewestStateAndHoldsNothingUp(t *testing.T) {
	var written []int
	begun, free := make(chan bool, 2), make(chan bool)
	w := startWriter(func(*File) int64 { return 0 }, func(f *File) error {
		begun <- true
		<-free
		written = append(written, f.Iterations)
		return nil
	})
	w.put(&File{})
	<-begun
	for i := range 100 {
		w.put(&File{Header: Header{Iterations: i + 1}})
	}
	close(free)
	if err := w.close(); err != nil || !slices.Equal(written, []int{0, 100}) {
		t.Errorf("wrote %v (%v)", written, err)
	}
}

func TestTheWriterRestsAfterALargeFileUntilItIsClosed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var written []int
		w := startWriter(func(*File) int64 { return largeFile }, func(f *File) error {
			time.Sleep(time.Second)
			written = append(written, f.Iterations)
			return nil
		})
		for i := range 8 {
			w.put(&File{Header: Header{Iterations: i}})
			if time.Sleep(time.Millisecond); i == 0 && written != nil {
				t.Error("a large file is written before the run has been worth it")
			}
			time.Sleep(10 * time.Second)
		}
		began := time.Now()
		if err := w.close(); err != nil || !slices.Equal(written, []int{0, 5, 7}) || time.Since(began) > time.Second {
			t.Errorf("wrote %v (%v), and took %v to close", written, err, time.Since(began))
		}
	})
}

func TestAFailedWriteIsReportedOnceAndTheRunGoesOn(t *testing.T) {
	k := NewKeeper(filepath.Join(t.TempDir(), "gone"), nil, none)
	if r := rosenbrock(t, k); r.Status != trustregion.Converged || k.Close() {
		t.Errorf("status %v, saved %v", r.Status, k.Close())
	}
	if first, second := k.Trouble(), k.Trouble(); !errors.Is(first, os.ErrNotExist) || second != nil {
		t.Errorf("got %v, and then %v", first, second)
	}
}

func TestRestartsAddUpAcrossRuns(t *testing.T) {
	dir := t.TempDir()
	for run, restarts := range []int{2, 3} {
		k := NewKeeper(dir, nil, func() int { return restarts })
		if run > 0 {
			testkit.Must(k.Resume())
		}
		testkit.Must(trustregion.Fit(t.Context(), func(x []float64) ([]float64, error) { return []float64{math.Exp(x[0]) - 2}, nil },
			[]float64{9}, &trustregion.FitSettings{Settings: k.Attach(trustregion.Settings{MaxIterations: 2 + 2*run})}))
		k.Close()
	}
	if f := testkit.Must(Read(dir)); f.PluginRestarts != 5 || f.Iterations != 4 {
		t.Errorf("got %+v", f.Header)
	}
}

func BenchmarkFastFit(b *testing.B) {
	b.Run("no checkpoints", func(b *testing.B) {
		for b.Loop() {
			rosenbrock(b, nil)
		}
	})
	b.Run("checkpoints", func(b *testing.B) {
		dir := b.TempDir()
		for b.Loop() {
			rosenbrock(b, NewKeeper(dir, nil, none))
		}
	})
}
