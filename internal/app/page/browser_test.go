//go:build unix

package page

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/trustvar/trustvar/internal/testkit/testenv"
)

type object = map[string]any

// browser is a tab of headless Chromium, driven through the DevTools pipe.
type browser struct {
	t       *testing.T
	in      *os.File
	out     *bufio.Reader
	session string
	calls   int
	events  []message
}

type message struct {
	ID                    int
	Method                string
	Params, Result, Error json.RawMessage
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func startBrowser(t *testing.T) *browser {
	program := testenv.Program(t, "chromium")
	// Chromium's children may still be writing there as it ends, which t.TempDir counts as a failure.
	profile, err := os.MkdirTemp("", "trustvar-chromium") //nolint:usetesting // see above
	must(t, err)
	args := []string{
		"--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
		"--disable-component-update", "--disable-sync", "--remote-debugging-pipe", "--user-data-dir=" + profile,
	}
	if os.Geteuid() == 0 {
		args = append(args, "--no-sandbox")
	}
	theirIn, in, err := os.Pipe()
	must(t, err)
	out, theirOut, err := os.Pipe()
	must(t, err)
	ctx, cancel := context.WithTimeout(context.Background(), 2*time.Minute)
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.ExtraFiles = []*os.File{theirIn, theirOut}
	must(t, errors.Join(cmd.Start(), theirIn.Close(), theirOut.Close()))
	t.Cleanup(func() {
		defer cancel()
		// Chromium ends when its pipe is closed.
		if err := errors.Join(in.Close(), cmd.Wait(), out.Close(), os.RemoveAll(profile)); err != nil {
			t.Log("closing Chromium:", err)
		}
	})

	b := &browser{t: t, in: in, out: bufio.NewReader(out)}
	var reply struct{ TargetID, SessionID string }
	b.call("Target.createTarget", object{"url": "about:blank"}, &reply)
	b.call("Target.attachToTarget", object{"targetId": reply.TargetID, "flatten": true}, &reply)
	b.session = reply.SessionID
	for _, domain := range []string{"Page", "Network", "Log", "Runtime"} {
		b.call(domain+".enable", object{}, &reply)
	}
	return b
}

func (b *browser) read() (m message) {
	text, err := b.out.ReadBytes(0)
	must(b.t, err)
	must(b.t, json.Unmarshal(text[:len(text)-1], &m))
	if m.Method != "" {
		b.events = append(b.events, m)
	}
	return m
}

func (b *browser) call(method string, params object, result any) {
	b.calls++
	request := object{"id": b.calls, "method": method, "params": params}
	if b.session != "" {
		request["sessionId"] = b.session
	}
	text, err := json.Marshal(request)
	must(b.t, err)
	_, err = b.in.Write(append(text, 0))
	must(b.t, err)
	m := b.read()
	for m.ID != b.calls {
		m = b.read()
	}
	if m.Error != nil {
		b.t.Fatalf("%s: %s", method, m.Error)
	}
	must(b.t, json.Unmarshal(m.Result, result))
}

const inspect = `(async () => {
	if (document.readyState != "complete") await new Promise(done => addEventListener("load", done));
	const all = selector => [...document.querySelectorAll(selector)];
	all("details").forEach(e => e.open = true);
	const brightness = colour => Number(colour.match(/\d+/g)[1]);
	const images = await Promise.all(all("image").map(async e => {
		const image = new Image();
		image.src = e.getAttribute("href");
		await image.decode();
		return image.naturalWidth;
	}));
	return {
		images,
		paper: brightness(getComputedStyle(document.documentElement).backgroundColor),
		ink: brightness(getComputedStyle(document.body).color),
		texts: all("header p, h1, h2, li, dt, dd, caption, th, td, .note, .up, .across").map(e => e.textContent),
		injected: all("script, img, i").length,
		overflow: document.documentElement.scrollWidth - document.documentElement.clientWidth,
		plots: all(".plot").map(e => {
			const box = e.getBoundingClientRect();
			const drawn = [...e.querySelectorAll("path, use, image")].filter(p => p.getBoundingClientRect().width > 0);
			return {width: box.width, height: box.height, drawn: drawn.length};
		}),
	};
})()`

func TestInChromium(t *testing.T) {
	testenv.Slow(t)
	const hostile = `"'></title></svg><script>console.error(1)</script><img src=absent.png><i>&amp;{{.}}%d`
	path := filepath.Join(t.TempDir(), "report.html")
	must(t, os.WriteFile(path, []byte(render(t, everything(hostile, 20, 30, noise()))), 0o600))
	b := startBrowser(t)
	b.call("Page.navigate", object{"url": "file://" + path}, &object{})

	for width, scheme := range map[int]string{1280: "light", 360: "dark"} {
		b.call("Emulation.setEmulatedMedia", object{"features": []object{{"name": "prefers-color-scheme", "value": scheme}}}, &object{})
		b.call("Emulation.setDeviceMetricsOverride", object{"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": false}, &object{})
		var reply struct {
			Result struct {
				Value struct {
					Images             []int
					Texts              []string
					Injected, Overflow int
					Paper, Ink         int
					Plots              []struct{ Width, Height, Drawn float64 }
				}
			}
		}
		b.call("Runtime.evaluate", object{"expression": inspect, "awaitPromise": true, "returnByValue": true}, &reply)
		got := reply.Result.Value
		if len(got.Plots) != allCharts || len(got.Images) != 6 || got.Injected != 0 || got.Overflow > 0 {
			t.Errorf("at %d px: %d charts, %d images, %d elements from names, %d px too wide",
				width, len(got.Plots), len(got.Images), got.Injected, got.Overflow)
		}
		if contrast := got.Paper - got.Ink; scheme == "light" && contrast < 180 || scheme == "dark" && contrast > -180 {
			t.Errorf("the %s page has text of brightness %d on %d", scheme, got.Ink, got.Paper)
		}
		for i, p := range got.Plots {
			if p.Width < 180 || p.Height < 60 || p.Drawn == 0 {
				t.Errorf("at %d px: chart %d is %+v", width, i, p)
			}
		}
		text := strings.Join(got.Texts, "\n")
		if whole, begun := strings.Count(text, hostile), strings.Count(text, hostile[:2]); whole < 20 || whole != begun {
			t.Errorf("at %d px: the name is shown whole %d times of %d", width, whole, begun)
		}
	}
	checkEvents(t, b.events, "file://"+path)
}

// checkEvents wants the page to have been all that was loaded, and the console to be empty.
func checkEvents(t *testing.T, events []message, url string) {
	loaded := false
	for _, e := range events {
		switch e.Method {
		case "Log.entryAdded", "Runtime.consoleAPICalled", "Runtime.exceptionThrown":
			t.Errorf("the console has %s", e.Params)
		case "Network.requestWillBeSent":
			var p struct{ Request struct{ URL string } }
			must(t, json.Unmarshal(e.Params, &p))
			if p.Request.URL == url {
				loaded = true
			} else if !strings.HasPrefix(p.Request.URL, "data:") {
				t.Errorf("the page asked for %s", p.Request.URL)
			}
		}
	}
	if !loaded {
		t.Error("the request for the page itself was not seen")
	}
}
